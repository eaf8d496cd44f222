#include "cli/command_line.hpp"

#include <algorithm>

#include <CLI/CLI.hpp>

#include <waymark/core/error.hpp>

// CLI11 is slow to compile, so no other file includes it.
namespace waymark::cli {
namespace {

constexpr const char* kJsonHelp = "Print the result as one JSON object";

void declare_common(CLI::App& app, Invocation& invocation) {
  app.add_option_function<std::string>(
         "--config", [&](const std::string& value) { invocation.arguments.given["--config"] = value; },
         "Options of the pipelines, in YAML; flags override it")
      ->type_name("FILE");
  app.add_flag("--print-config", "Print all those options and exit");
  app.add_flag("--json", kJsonHelp);
}

void declare(CLI::App& app, const Command& command, Invocation& invocation) {
  CLI::App* sub = app.add_subcommand(command.name, command.help);
  sub->callback([&] { invocation.command = &command; });
  auto& given = invocation.arguments.given;
  for (const Parameter& parameter : command.parameters) {
    const std::string& name = parameter.name;
    if (parameter.role == Role::flag) {
      sub->add_flag_callback(
          name, [&] { given[name] = ""; }, parameter.help);
      continue;
    }
    if (parameter.need == Need::several) {
      sub->add_option(name, invocation.arguments.lists[name], parameter.help)
          ->type_name("")
          ->required(!invocation.print_config);
      continue;
    }
    const auto keep = [&](const std::string& value) {
      given[name] = parameter.role == Role::output && value == "-" ? "/dev/stdout" : value;
    };
    sub->add_option_function<std::string>(name == "--output" ? "-o,--output" : name, keep, parameter.help)
        ->type_name(parameter.value)
        ->required(parameter.need == Need::required && !invocation.print_config);
  }
  declare_common(*sub, invocation);
}

}  // namespace

Invocation parse_command_line(const std::vector<Command>& commands, int argc, const char* const* argv) {
  Invocation invocation;
  invocation.print_config = std::find(argv, argv + argc, std::string_view("--print-config")) != argv + argc;
  CLI::App app("Position, map and tracked objects from a vehicle's LiDAR", "waymark");
  app.set_version_flag("--version", "", "Print the version and exit");
  declare_common(app, invocation);
  app.footer("Exit status: 0 done, 1 no trustworthy result, 2 bad usage or input.");
  app.require_subcommand(0, 1);
  std::string names;
  for (const Command& command : commands) {
    declare(app, command, invocation);
    names += (names.empty() ? "" : ", ") + command.name;
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::CallForVersion&) {
    return {};
  } catch (const CLI::CallForHelp&) {
    return {nullptr, {}, app.help()};
  } catch (const CLI::ParseError& error) {
    const auto chosen = app.get_subcommands();
    throw Error(error.what() + (chosen.empty() ? "; the commands are " + names
                                               : "; see waymark " + chosen[0]->get_name() + " --help"));
  }
  if (invocation.command == nullptr && !invocation.print_config)
    throw Error("name a command: " + names + "; see waymark --help");
  return invocation;
}

}  // namespace waymark::cli
