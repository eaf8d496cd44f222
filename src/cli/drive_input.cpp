#include "cli/drive_input.hpp"

#include <utility>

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

}  // namespace

std::vector<Parameter> with_capture_options(std::vector<Parameter> parameters) {
  for (Parameter& option : capture_options()) parameters.push_back(std::move(option));
  return parameters;
}

void refuse_capture_options(const Arguments& arguments) {
  for (const Parameter& option : capture_options()) {
    if (arguments.has(option.name))
      throw Error(option.name + " is for a packet capture, and the input is none");
  }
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
