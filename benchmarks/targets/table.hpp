#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include <benchmark/benchmark.h>

/// Benchmarks that are rows of Markdown tables, each with a target.
namespace waymark::bench {

struct Row {
  double ms = 0.0;                        ///< our time
  std::map<std::string, double> figures;  ///< for Google Benchmark's own formats
  std::vector<std::string> cells;         ///< all between the name and the verdict
  bool reached = false;                   ///< the target
  bool sound = true;                      ///< the answer passed its check
};

class Table {
 public:
  /// `columns` heads the cells of its rows.
  Table(std::string name, const std::vector<std::string>& columns);

  /// Registers the benchmark "table/name".
  void add(const std::string& name, const std::function<Row()>& measure) const;

 private:
  std::string name_;
};

/// Prints rows as they come, and at the end names those that fall short.
class TableReporter : public benchmark::BenchmarkReporter {
 public:
  bool ReportContext(const Context& context) override;
  void ReportRuns(const std::vector<Run>& runs) override;
  void Finalize() override;

 private:
  std::string table_;
  std::string short_rows_;
};

/// With this many decimals.
std::string fixed(double value, int decimals);

/// With about three significant digits.
std::string figure(double value);

inline std::string percent(double share) { return fixed(100.0 * share, 1) + " %"; }

// The rows, in the order of the report.
void add_pcl_stage_rows(const Table& table);
void add_pcl_pipeline_rows(const Table& table);
void add_header_rows();
void add_navigation_rows();
void add_thread_rows();
void add_latency_rows();
void add_growth_rows();

}  // namespace waymark::bench
