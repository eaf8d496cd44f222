#pragma once

#include <waymark/report/page.hpp>

#include "cli/command.hpp"

namespace waymark::cli {

/// The command with the option --report.
Command with_report(Command command);

/// Runs the command. With --report it has a page to draw on, which is written whatever the result.
Report run_with_page(const Command& command, const Arguments& arguments);

/// The page of the command that is running; null without --report.
report::Page* current_page();

}  // namespace waymark::cli
