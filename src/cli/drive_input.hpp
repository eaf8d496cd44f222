#pragma once

#include <string>
#include <vector>

#include <waymark/core/measurements.hpp>
#include <waymark/drive/drive_reader.hpp>

#include "cli/command.hpp"

// What all commands that take a DRIVE share.
namespace waymark::cli {

/// A command's own parameters, followed by those that say how to read a drive: --rig, and a capture's.
std::vector<Parameter> with_reading_options(std::vector<Parameter> parameters);

/// The same, and --mount and --imu.
std::vector<Parameter> with_drive_options(std::vector<Parameter> parameters);

/// Throws if one of those was given, for an input that is no drive.
void refuse_drive_options(const Arguments& arguments);

/// Throws if --mount or --imu was given, for a drive that has poses of its own.
void refuse_mount_and_imu(const Arguments& arguments);

/// The samples of --imu, or none.
std::vector<ImuSample> imu_from(const Arguments& arguments);

/// Opens the drive that the parameter `name` gives.
DriveReader open_drive(const Arguments& arguments, const std::string& name = "DRIVE");

/// Throws if the drive that the parameter `name` gives can be read only once.
void refuse_pipe(const Arguments& arguments, const std::string& name);

/// Warns of the scans that were skipped as their time ran back.
void warn_about_time_order(const DriveReader& drive, std::size_t skipped, Report& report);

/// Warns of what was lost or skipped in a capture. To be called after the last scan.
void warn_about_capture(const DriveReader& drive, Report& report);

}  // namespace waymark::cli
