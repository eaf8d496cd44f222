#include <algorithm>
#include <csignal>
#include <iostream>

#include <waymark/config/configuration.hpp>

#include "cli/command_line.hpp"
#include "cli/outputs.hpp"
#include "cli/report_page.hpp"

namespace waymark::cli {
namespace {

enum ExitStatus : std::uint8_t { kDone = 0, kNoResult = 1, kBadInput = 2 };

std::vector<Command> all_commands() {
  return {with_report(map_command()),
          merge_command(),
          with_report(slam_command()),
          with_report(localize_command()),
          locate_command(),
          with_report(register_command()),
          changes_command(),
          info_command(),
          convert_command(),
          segment_command(),
          with_report(track_command())};
}

void print_json(const JsonMembers& members) { std::cout << JsonText::object(members).text() << '\n'; }

Report run_with_outputs(const Command& command, const Outputs& outputs) {
  try {
    Report report = run_with_page(command, outputs.arguments());
    outputs.commit();
    report.warnings.insert(report.warnings.end(), outputs.warnings().begin(), outputs.warnings().end());
    return report;
  } catch (const Error& error) {
    throw Error(outputs.renamed(error.what()));
  } catch (const std::bad_alloc&) {
    throw Error("out of memory; a coarser resolution or a smaller input needs less");
  }
}

ExitStatus run_command(const Invocation& call, bool json) {
  const Outputs outputs(*call.command, call.arguments);
  const bool to_standard_output = outputs.include_standard_output();
  if (to_standard_output && json) throw Error("--json and the output file cannot both go to standard output");
  Report report = run_with_outputs(*call.command, outputs);
  for (const std::string& warning : report.warnings) std::cerr << "waymark: warning: " << warning << '\n';
  if (json) {
    report.json.emplace_back("warnings", JsonText::list({report.warnings.begin(), report.warnings.end()}));
    print_json(report.json);
  } else {
    (to_standard_output ? std::cerr : std::cout) << report.summary << '\n';
  }
  return report.trustworthy ? kDone : kNoResult;
}

ExitStatus run_tool(int argc, const char* const* argv) {
  // Looked for here, so that bad usage is reported as JSON too.
  const bool json = std::find(argv, argv + argc, std::string_view("--json")) != argv + argc;
  try {
    const std::vector<Command> commands = all_commands();
    Invocation call = parse_command_line(commands, argc, argv);
    call.arguments.config = std::make_shared<Configuration>(config_from(call.arguments));
    ExitStatus status = kDone;
    if (call.print_config && json) {
      print_json({{"config", to_yaml(*call.arguments.config)}});
    } else if (call.print_config) {
      std::cout << to_yaml(*call.arguments.config);
    } else if (call.command != nullptr) {
      status = run_command(call, json);
    } else if (json) {
      print_json(
          {{call.help.empty() ? "version" : "help", call.help.empty() ? WAYMARK_TOOL_VERSION : call.help}});
    } else {
      std::cout << (call.help.empty() ? "waymark " WAYMARK_TOOL_VERSION "\n" : call.help);
    }
    if (!std::cout.flush()) throw Error("cannot write to standard output");
    return status;
  } catch (const std::exception& error) {
    std::cerr << "waymark: " << error.what() << '\n';
    if (json) print_json({{"error", error.what()}});
    return kBadInput;
  }
}

}  // namespace
}  // namespace waymark::cli

int main(int argc, char** argv) {
  // A limit on file sizes is then an error like a full disk, and leaves no temporary file behind.
  std::signal(SIGXFSZ, SIG_IGN);
  return waymark::cli::run_tool(argc, argv);
}
