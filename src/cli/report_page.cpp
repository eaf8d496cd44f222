#include "cli/report_page.hpp"

#include <optional>

namespace waymark::cli {
namespace {

/// A process runs one command, and so has at most one page.
std::optional<report::Page> the_page;

}  // namespace

report::Page* current_page() { return the_page ? &*the_page : nullptr; }

Command with_report(Command command) {
  command.parameters.push_back({"--report", "FILE.html", Role::output, Need::optional,
                                "A page that shows the run, even a refused one"});
  return command;
}

Report run_with_page(const Command& command, const Arguments& arguments) {
  if (!arguments.has("--report")) return command.run(arguments);
  report::Page& page = the_page.emplace();
  Report report = command.run(arguments);
  page.title = command.name;
  for (const Parameter& parameter : command.parameters) {
    if (parameter.role == Role::input && arguments.has(parameter.name))
      page.inputs.push_back(parameter.name + " " + arguments.text(parameter.name));
  }
  page.summary = report.summary;
  page.warnings = report.warnings;
  page.trustworthy = report.trustworthy;
  page.write(arguments.path("--report"));
  return report;
}

}  // namespace waymark::cli
