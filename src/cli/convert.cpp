#include <waymark/config/configuration.hpp>
#include <waymark/drive/drive_writer.hpp>
#include <waymark/io/cloud_file.hpp>
#include <waymark/velodyne_io/capture_file.hpp>

#include "cli/drive_input.hpp"
#include "cli/progress.hpp"

namespace waymark::cli {
namespace {

namespace fs = std::filesystem;

CloudWriteOptions write_options(const Arguments& arguments) {
  CloudWriteOptions options;
  if (arguments.has("--crs")) options.crs = arguments.text("--crs");
  try {
    if (arguments.has("--encoding")) options.encoding = parse_cloud_encoding(arguments.text("--encoding"));
  } catch (const Error& error) {
    throw Error(std::string("--") + error.what());
  }
  return options;
}

Report convert_cloud(const Arguments& arguments) {
  const fs::path input = arguments.path("IN");
  const fs::path output = arguments.path("--output");
  refuse_drive_options(arguments);
  check_writable(output);
  if (std::error_code ignored; fs::equivalent(input, output, ignored))
    throw Error(output.string() + ": the output would replace an input");
  CloudWriteOptions options = write_options(arguments);
  StatusLine status("reading the cloud");
  const Cloud cloud = read_cloud(input);
  Report report;
  if (options.crs.empty() && has_extension(input, {".las"})) {
    const std::string crs = CloudReader(input).crs();
    if (has_extension(output, {".las"})) {
      options.crs = crs;
    } else if (!crs.empty()) {
      report.warnings.push_back("the output cannot record that its points are in " + crs);
    }
  }
  status.show("writing the cloud");
  const std::size_t written = write_cloud(output, cloud, options);
  if (written < cloud.size())
    report.warnings.push_back("points left out that are not finite: " +
                              std::to_string(cloud.size() - written));
  report.json = {{"points", written}};
  report.summary = std::to_string(written) + " points written";
  return report;
}

Report convert_drive(const Arguments& arguments) {
  if (arguments.has("--crs")) throw Error("--crs is for a cloud, not for a drive");
  const CloudWriteOptions options = write_options(arguments);
  DriveReader drive = open_drive(arguments, "IN");
  DriveWriter folder(arguments.path("--output"), options);
  Progress progress(drive);
  std::size_t points = 0;
  double previous = 0.0;
  for (StampedScan sweep; drive.next(sweep); progress.advance()) {
    if (!folder.add(sweep.time, sweep.scan)) {
      throw Error(arguments.text("IN") + ": the time steps back by " + fixed(previous - sweep.time, 3) +
                  " s at scan " + std::to_string(folder.scans()) +
                  (drive.capture_status() ? "; try another --clock" : ""));
    }
    previous = sweep.time;
    points += sweep.scan.size();
  }
  folder.commit();

  const std::size_t scans = folder.scans();
  Report report;
  report.json = {{"scans", scans}, {"points", points}};
  report.summary = std::to_string(scans) + " scans with " + std::to_string(points) + " points written";
  if (const auto status = drive.capture_status(); status && status->decoder.model) {
    const std::string model = to_string(*status->decoder.model);
    report.json.insert(report.json.end(), {{"model", model},
                                           {"packets", status->decoder.data_packets},
                                           {"lost_packets", status->decoder.lost_packets},
                                           {"partial_sweeps", status->partial_sweeps}});
    report.summary = model + ": " + report.summary;
    if (status->partial_sweeps > 0 && !arguments.config->drive.keep_partial)
      report.summary += "; partial sweeps left out: " + std::to_string(status->partial_sweeps);
  }
  warn_about_capture(drive, report);
  return report;
}

Report run_convert(const Arguments& arguments) {
  const fs::path input = arguments.path("IN");
  if (arguments.text("--output").empty()) throw Error("the file name for --output is empty");
  // An input of unknown kind is refused as what the output suggests that it was meant to be.
  std::error_code ignored;
  const bool is_drive = fs::is_directory(input, ignored) || velodyne::is_capture_file(input) ||
                        !(has_cloud_extension(input) || has_cloud_extension(arguments.path("--output")));
  return is_drive ? convert_drive(arguments) : convert_cloud(arguments);
}

}  // namespace

Command convert_command() {
  // The output may be a folder, so it is checked here and not as a Role::output.
  return {
      "convert", "Convert a cloud, or a packet capture into a folder of PCD files",
      with_reading_options(
          {{"IN", "", Role::input, Need::required, "A cloud, a packet capture or another drive"},
           {"--output", "OUT", Role::value, Need::required,
            "A cloud in the format of its extension, or a new folder for a drive"},
           {"--encoding", "NAME", Role::value, Need::optional,
            "binary (default), ascii, compressed (PCD) or big-endian (PLY)"},
           {"--crs", "CRS", Role::value, Need::optional, "The coordinate system to record in a LAS file"}}),
      run_convert};
}

}  // namespace waymark::cli
