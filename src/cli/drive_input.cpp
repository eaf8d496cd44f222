#include "cli/drive_input.hpp"

#include <utility>

#include <waymark/io/imu_file.hpp>
#include <waymark/offline/replay.hpp>

namespace waymark::cli {
namespace {

std::vector<Parameter> capture_options() {
  return {
      {"--calibration", "FILE", Role::input, Need::optional, "For a capture: the sensor's db.xml or YAML"},
      {"--model", "MODEL", Role::value, Need::optional, "For a capture: such as VLP-16 (default: detected)"},
      {"--sensor", "IP:PORT", Role::value, Need::optional, "For a capture of several sensors: which one"},
      {"--clock", "CLOCK", Role::value, Need::optional, "For a capture: automatic (default), sensor or host"},
      {"--cut-azimuth", "RAD", Role::value, Need::optional,
       "For a capture: where sweeps meet, anticlockwise from x (default: behind)"},
      {"--range", "MIN,MAX", Role::value, Need::optional, "For a capture: the ranges to keep (default: all)"},
      {"--keep-partial", "", Role::flag, Need::optional, "For a capture: keep sweeps of less than a turn"}};
}

void refuse_capture_options(const Arguments& arguments) {
  for (const Parameter& option : capture_options()) {
    if (arguments.has(option.name))
      throw Error(option.name + " is for a packet capture, and the input is none");
  }
}

}  // namespace

std::vector<Parameter> with_reading_options(std::vector<Parameter> parameters) {
  parameters.push_back({"--rig", "YAML", Role::input, Need::optional,
                        "The sources and mountings of several LiDARs; poses are the first one's"});
  for (Parameter& option : capture_options()) parameters.push_back(std::move(option));
  return parameters;
}

std::vector<Parameter> with_drive_options(std::vector<Parameter> parameters) {
  parameters.push_back({"--mount", "X,Y,Z,ROLL,PITCH,YAW", Role::value, Need::optional,
                        "The sensor from the rear axle's middle, in m and rad (default: estimated)"});
  parameters.push_back({"--imu", "CSV", Role::input, Need::optional,
                        "Columns time, gx, gy, gz, ax, ay and az, in rad/s and m/s^2"});
  return with_reading_options(std::move(parameters));
}

void refuse_drive_options(const Arguments& arguments) {
  refuse_capture_options(arguments);
  for (const Parameter& option : with_drive_options({})) {
    if (arguments.has(option.name)) throw Error(option.name + " is for a drive, and the input is none");
  }
}

void refuse_mount_and_imu(const Arguments& arguments) {
  for (const std::string name : {"--mount", "--imu"}) {
    if (arguments.has(name)) throw Error(name + " would have no effect, as the drive brings its own poses");
  }
}

std::vector<ImuSample> imu_from(const Arguments& arguments) {
  return arguments.has("--imu") ? read_imu(arguments.path("--imu")) : std::vector<ImuSample>();
}

DriveReader open_drive(const Arguments& arguments, const std::string& name) {
  DriveReader drive = waymark::open_drive(arguments.path(name), *arguments.config);
  if (!drive.capture_status()) refuse_capture_options(arguments);
  return drive;
}

void refuse_pipe(const Arguments& arguments, const std::string& name) {
  if (std::error_code ignored; std::filesystem::is_fifo(arguments.path(name), ignored))
    throw Error(arguments.text(name) + ": the drive is read more than once, so it cannot be a pipe");
}

void warn_about_time_order(const DriveReader& drive, std::size_t skipped, Report& report) {
  if (skipped == 0) return;
  report.warnings.push_back("scans skipped as their time ran back: " + std::to_string(skipped) +
                            (drive.capture_status() ? "; try another --clock" : ""));
}

void warn_about_capture(const DriveReader& drive, Report& report) {
  const auto status = drive.capture_status();
  if (!status) return;
  const auto warn = [&](const char* what, std::size_t count) {
    if (count > 0) report.warnings.push_back(what + (": " + std::to_string(count)));
  };
  warn("packets missing from the capture", status->decoder.lost_packets);
  warn("repeated or late packets skipped", status->decoder.repeated_packets);
  warn("foreign or damaged packets skipped", status->source.foreign + status->decoder.foreign_packets);
  warn("packets skipped that were recorded without their ends", status->source.clipped);
  warn("packets dropped before the sensor's calibration was known", status->decoder.dropped_packets);
  warn("stray time stamps replaced", status->decoder.stray_stamps);
  if (status->source.truncated) report.warnings.emplace_back("the capture ends in the middle of a packet");
}

}  // namespace waymark::cli
