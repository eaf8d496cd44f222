#pragma once

#include <string>

#include <waymark/config/configuration.hpp>

#include "cli/command.hpp"

// What --mount, --rig and --imu say about which way is up, for the drive that the parameter `name` gives.
namespace waymark::cli {

/// The configuration, with odometry's `up` from --imu if that is given.
Configuration config_with_up(const Arguments& arguments, const std::string& name, Report& report);

/// Warns if the first of --poses has up elsewhere, as the poses of a vehicle or a camera would.
void check_up_of_poses(const Arguments& arguments, const std::string& name, Report& report);

}  // namespace waymark::cli
