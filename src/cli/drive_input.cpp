#include "cli/drive_input.hpp"

#include <utility>

#include <waymark/config/configuration.hpp>
#include <waymark/core/error.hpp>
#include <waymark/velodyne_io/calibration_file.hpp>

#include "cli/report_page.hpp"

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

Drive::Drive(const std::filesystem::path& path, const DriveReaderOptions& options)
    : DriveReader(path, options) {
  if (std::error_code ignored; std::filesystem::is_regular_file(path, ignored))
    bytes_ = std::filesystem::file_size(path);
}

double Drive::share_read(std::size_t scans) const {
  constexpr double kRecordBytes = 1264.0;  // A data packet with the headers of UDP, IP, Ethernet and pcap.
  constexpr double kPositionRecordBytes = 570.0;
  if (const auto total = scan_count()) return static_cast<double>(scans) / static_cast<double>(*total);
  const auto status = capture_status();
  if (!status || bytes_ == 0) return 0.0;
  const auto data = static_cast<double>(status->decoder.data_packets + status->source.other_sensor);
  const double others =
      static_cast<double>(status->source.packets + status->source.other_sensor + status->source.foreign) -
      data;
  return std::min(1.0, (data * kRecordBytes + others * kPositionRecordBytes) / static_cast<double>(bytes_));
}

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

Drive open_drive(const Arguments& arguments, const std::string& name) {
  DriveReaderOptions options = arguments.config->drive;
  const std::string& calibration = arguments.config->calibration_file;
  if (std::error_code ignored;
      !calibration.empty() && !std::filesystem::is_directory(arguments.path(name), ignored))
    options.decoder.calibration = velodyne::read_calibration(calibration);
  Drive drive(arguments.path(name), options);
  if (!drive.capture_status()) refuse_capture_options(arguments);
  return drive;
}

bool TimeOrder::admits(double time) {
  if (!last_time_ || time > *last_time_) {
    last_time_ = time;
    return true;
  }
  ++skipped_;
  report::record_skipped(current_page(), time, "bad time", report::kTimeRanBack);
  return false;
}

void TimeOrder::warn(const DriveReader& drive, Report& report) const {
  if (skipped_ == 0) return;
  report.warnings.push_back("scans skipped as their time ran back: " + std::to_string(skipped_) +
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
