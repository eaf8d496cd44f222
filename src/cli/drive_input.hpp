#pragma once

#include <string>
#include <vector>

#include <waymark/drive/drive_reader.hpp>

#include "cli/command.hpp"

// What all commands that take a DRIVE share.
namespace waymark::cli {

/// A command's own parameters, followed by those that say how to decode a packet capture.
std::vector<Parameter> with_capture_options(std::vector<Parameter> parameters);

/// Throws if one of those was given, for an input that is no capture.
void refuse_capture_options(const Arguments& arguments);

/// Opens the drive that the parameter `name` gives.
DriveReader open_drive(const Arguments& arguments, const std::string& name = "DRIVE");

/// Throws if the drive that the parameter `name` gives can be read only once.
void refuse_pipe(const Arguments& arguments, const std::string& name);

/// Warns of the scans that were skipped as their time ran back.
void warn_about_time_order(const DriveReader& drive, std::size_t skipped, Report& report);

/// Warns of what was lost or skipped in a capture. To be called after the last scan.
void warn_about_capture(const DriveReader& drive, Report& report);

}  // namespace waymark::cli
