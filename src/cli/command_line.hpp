#pragma once

#include "cli/command.hpp"

namespace waymark::cli {

struct Invocation {
  const Command* command = nullptr;  ///< none if only help or the version was asked for
  Arguments arguments;
  std::string help;           ///< that help; empty for the version
  bool print_config = false;  ///< instead of running the command
};

/// Throws an Error for bad usage.
Invocation parse_command_line(const std::vector<Command>& commands, int argc, const char* const* argv);

}  // namespace waymark::cli
