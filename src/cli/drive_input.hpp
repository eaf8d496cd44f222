#pragma once

#include <string>
#include <vector>

#include <waymark/drive/drive_reader.hpp>

#include "cli/command.hpp"

// What all commands that take a DRIVE share.
namespace waymark::cli {

/// A drive that can tell how much of it is left.
class Drive : public DriveReader {
 public:
  Drive(const std::filesystem::path& path, const DriveReaderOptions& options);

  /// From 0 to 1, after so many scans. It is an estimate for a capture, and 0 for a pipe.
  double share_read(std::size_t scans) const;

 private:
  std::uintmax_t bytes_ = 0;
};

/// A command's own parameters, followed by those that say how to decode a packet capture.
std::vector<Parameter> with_capture_options(std::vector<Parameter> parameters);

/// Throws if one of those was given, for an input that is no capture.
void refuse_capture_options(const Arguments& arguments);

/// Opens the drive that the parameter `name` gives.
Drive open_drive(const Arguments& arguments, const std::string& name = "DRIVE");

/// Lets through the scans whose time moves forward, as odometry and tracking need. The others go on the page.
class TimeOrder {
 public:
  bool admits(double time);
  void warn(const DriveReader& drive, Report& report) const;

 private:
  std::optional<double> last_time_;
  std::size_t skipped_ = 0;
};

/// Warns of what was lost or skipped in a capture. To be called after the last scan.
void warn_about_capture(const DriveReader& drive, Report& report);

}  // namespace waymark::cli
