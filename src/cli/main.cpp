#include <algorithm>
#include <csignal>
#include <iostream>
#include <set>

#include "cli/command_line.hpp"
#include "cli/config/config.hpp"
#include "cli/janitor.hpp"
#include "cli/report_page.hpp"
#include "io/file.hpp"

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

std::vector<std::filesystem::path> paths_in_role(const Invocation& call, Role role) {
  std::vector<std::filesystem::path> paths;
  for (const Parameter& parameter : call.command->parameters) {
    if (parameter.role != role) continue;
    if (parameter.need == Need::several) {
      const auto& names = call.arguments.lists.at(parameter.name);
      paths.insert(paths.end(), names.begin(), names.end());
    }
    if (!call.arguments.has(parameter.name)) continue;
    paths.push_back(call.arguments.path(parameter.name));
    if (paths.back().empty()) throw Error("the file name for " + parameter.name + " is empty");
  }
  return paths;
}

/// Refuses outputs that cannot be written or would replace an input. Returns whether one is standard output.
bool check_outputs(const Invocation& call) {
  auto inputs = paths_in_role(call, Role::input);
  if (call.arguments.has("--config")) inputs.push_back(call.arguments.path("--config"));
  bool to_standard_output = false;
  std::set<std::filesystem::path> outputs;
  for (const auto& output : paths_in_role(call, Role::output)) {
    detail::check_writable(output);
    if (output != "/dev/null" && !outputs.insert(std::filesystem::absolute(output).lexically_normal()).second)
      throw Error(output.string() + ": is named for two outputs");
    for (const auto& input : inputs) {
      std::error_code ignored;
      if (std::filesystem::equivalent(input, output, ignored))
        throw Error(output.string() + ": the output would replace an input");
    }
    to_standard_output |= output != "/dev/null" && detail::is_standard_output(output);
  }
  return to_standard_output;
}

/// With convert's, which may be a folder and so has no Role::output.
std::vector<std::filesystem::path> all_outputs(const Invocation& call) {
  auto outputs = paths_in_role(call, Role::output);
  if (outputs.empty() && call.arguments.has("--output")) outputs.push_back(call.arguments.path("--output"));
  return outputs;
}

void print_json(const detail::JsonMembers& members) {
  std::cout << detail::JsonText::object(members).text() << '\n';
}

ExitStatus run_command(const Invocation& call, bool json) {
  const bool to_standard_output = check_outputs(call);
  if (to_standard_output && json) throw Error("--json and the output file cannot both go to standard output");
  const Janitor janitor(all_outputs(call));
  Report report = run_with_page(*call.command, call.arguments);
  for (const std::string& warning : report.warnings) std::cerr << "waymark: warning: " << warning << '\n';
  if (json) {
    report.json.emplace_back("warnings",
                             detail::JsonText::list({report.warnings.begin(), report.warnings.end()}));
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
    call.arguments.config = std::make_shared<Config>(config_from(call.arguments));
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
