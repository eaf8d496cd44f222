#pragma once

#include <string>
#include <vector>

#include <waymark/mapping/slam_result.hpp>

#include "cli/command.hpp"

// What all commands that find a drive's poses share.
namespace waymark::cli {

/// A command's own parameters, followed by those of SLAM and of a packet capture.
std::vector<Parameter> with_slam_options(std::vector<Parameter> parameters);

/// Throws if one of SLAM's was given where it is not run; `where` ends the message.
void refuse_slam_options(const Arguments& arguments, const std::string& where);

/// Runs SLAM on the drive that the parameter `name` gives, and reports how it went and whether to trust it.
SlamResult solve_drive(const Arguments& arguments, const std::string& name, Report& report,
                       bool level = false);

}  // namespace waymark::cli
