#include "targets/table.hpp"

#include <fstream>
#include <iomanip>
#include <ostream>
#include <sstream>
#include <utility>

#include "support/scans.hpp"
#include "targets/drive.hpp"

namespace waymark::bench {
namespace {

std::map<std::string, std::string>& table_heads() {
  static std::map<std::string, std::string> heads;
  return heads;
}

std::string joined(const std::vector<std::string>& cells) {
  std::string line;
  for (const std::string& cell : cells) line += cell + " | ";
  return line;
}

const char* verdict(const Row& row) {
  if (!row.sound) return row.reached ? "**fails its check**" : "**short, and fails its check**";
  return row.reached ? "met" : "**short**";
}

std::string processor_name() {
  std::ifstream file("/proc/cpuinfo");
  for (std::string line; std::getline(file, line);) {
    if (line.rfind("model name", 0) == 0) return line.substr(line.find(':') + 2);
  }
  return "an unnamed processor";
}

}  // namespace

Table::Table(std::string name, const std::vector<std::string>& columns) : name_(std::move(name)) {
  std::string head = "| row | " + joined(columns) + "verdict |\n|";
  for (std::size_t i = 0; i < columns.size() + 2; ++i) head += "---|";
  table_heads()[name_] = head;
}

void Table::add(const std::string& name, const std::function<Row()>& measure) const {
  const auto run = [measure](benchmark::State& state) {
    while (state.KeepRunning()) {
      const Row row = measure();
      state.SetIterationTime(row.ms / 1e3);
      state.SetLabel(joined(row.cells) + verdict(row));
      for (const auto& [key, value] : row.figures) state.counters[key] = value;
      state.counters["met"] = row.reached && row.sound ? 1.0 : 0.0;
    }
  };
  // NOLINTNEXTLINE(clang-analyzer-cplusplus.NewDeleteLeaks): the library owns what it registers
  benchmark::RegisterBenchmark((name_ + '/' + name).c_str(), run)
      ->Iterations(1)
      ->UseManualTime()
      ->Unit(benchmark::kMillisecond);
}

bool TableReporter::ReportContext(const Context& context) {
  std::size_t points = 0;
  for (const StampedScan& stamped : drive_scans()) points += stamped.scan.size();
  GetOutputStream() << drive_scans().size() << (drive_path() ? " recorded" : " simulated") << " scans of "
                    << points / drive_scans().size() << " points on average; " << processor_name() << ", "
                    << context.cpu_info.num_cpus << " logical cores at "
                    << fixed(context.cpu_info.cycles_per_second / 1e9, 1) << " GHz.\n";
  return true;
}

void TableReporter::ReportRuns(const std::vector<Run>& runs) {
  for (const Run& run : runs) {
    if (run.run_type == Run::RT_Aggregate) continue;
    const std::string& name = run.run_name.function_name;
    const std::string table = name.substr(0, name.find('/'));
    if (std::exchange(table_, table) != table) GetOutputStream() << '\n' << table_heads()[table] << '\n';
    GetOutputStream() << "| `" << name << "` | " << run.report_label << " |\n" << std::flush;
    if (run.counters.at("met") == 0.0) short_rows_ += (short_rows_.empty() ? "`" : ", `") + name + '`';
  }
}

void TableReporter::Finalize() {
  GetOutputStream() << "\nRows that fall short: " << (short_rows_.empty() ? "none" : short_rows_) << ".\n";
}

std::string fixed(double value, int decimals) {
  std::ostringstream text;
  text << std::fixed << std::setprecision(decimals) << value;
  return text.str();
}

std::string figure(double value) {
  int decimals = 3;
  for (const double decade : {1.0, 10.0, 100.0}) decimals -= value >= decade ? 1 : 0;
  return fixed(value, decimals);
}

}  // namespace waymark::bench
