#include <algorithm>
#include <exception>
#include <iostream>
#include <string_view>

#include "targets/table.hpp"

int main(int argc, char** argv) try {
  using namespace waymark::bench;
  const bool own_format = std::any_of(argv + 1, argv + argc, [](std::string_view argument) {
    return argument.rfind("--benchmark_format", 0) == 0;
  });
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;

#ifdef WAYMARK_HAS_PCL
  const Table beside_pcl("pcl",
                         {"PCL, ms", "waymark, ms", "times faster", "at least", "check of the answer"});
  add_pcl_stage_rows(beside_pcl);
  add_pcl_pipeline_rows(beside_pcl);
#else
  std::cerr << "PCL was not found, so the rows that compare with it are left out.\n";
#endif
  add_header_rows();
  add_navigation_rows();
  add_thread_rows();
  add_latency_rows();
  add_growth_rows();

  TableReporter tables;
  const std::size_t rows = benchmark::RunSpecifiedBenchmarks(own_format ? nullptr : &tables);
  benchmark::Shutdown();
  return rows > 0 ? 0 : 2;
} catch (const std::exception& error) {
  std::cerr << "waymark_targets: " << error.what() << '\n';
  return 2;
}
