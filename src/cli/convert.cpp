#include <algorithm>

#include <waymark/config/configuration.hpp>
#include <waymark/io/cloud_file.hpp>
#include <waymark/velodyne_io/capture_file.hpp>

#include "cli/drive_input.hpp"
#include "cli/progress.hpp"
#include "config/choice.hpp"
#include "io/cloud_formats.hpp"
#include "io/file.hpp"
#include "io/staged_output.hpp"
#include "io/text.hpp"

namespace waymark::cli {
namespace {

CloudEncoding chosen_encoding(const Arguments& arguments,
                              const detail::yaml::Choices<CloudEncoding>& choices) {
  if (const auto* value = detail::yaml::find_choice(arguments.text("--encoding"), choices)) return *value;
  throw Error("--encoding takes one of " + detail::yaml::names_of(choices) + ", not " +
              detail::in_quotes(arguments.text("--encoding")));
}

namespace fs = std::filesystem;

CloudWriteOptions write_options(const Arguments& arguments) {
  CloudWriteOptions options;
  if (arguments.has("--crs")) options.crs = arguments.text("--crs");
  if (arguments.has("--encoding")) {
    options.encoding = chosen_encoding(arguments, {{"binary", CloudEncoding::binary},
                                                   {"ascii", CloudEncoding::ascii},
                                                   {"compressed", CloudEncoding::compressed},
                                                   {"big-endian", CloudEncoding::big_endian}});
  }
  return options;
}

Report convert_cloud(const Arguments& arguments) {
  const fs::path input = arguments.path("IN");
  const fs::path output = arguments.path("--output");
  refuse_capture_options(arguments);
  detail::check_writable(output);
  if (std::error_code ignored; fs::equivalent(input, output, ignored))
    throw Error(output.string() + ": the output would replace an input");
  CloudWriteOptions options = write_options(arguments);
  StatusLine status("reading the cloud");
  const Cloud cloud = read_cloud(input);
  Report report;
  if (options.crs.empty() && detail::extension_of(input) == ".las") {
    const std::string crs = CloudReader(input).crs();
    if (detail::extension_of(output) == ".las") {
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

void check_new_folder(const fs::path& output) {
  std::error_code ignored;
  if (fs::is_directory(output, ignored) && fs::is_empty(output, ignored)) return;
  if (fs::exists(output, ignored))
    throw Error(output.string() + ": already exists; a drive is written to a new or empty folder");
  if (output == "-" || detail::may_be_cloud_file(output))
    throw Error(output.string() + ": a drive becomes a folder of clouds, not one cloud; name a folder");
}

std::string scan_name(std::size_t index) {
  constexpr std::size_t kDigits = 6;
  const std::string number = std::to_string(index);
  return std::string(kDigits - std::min(kDigits, number.size()), '0') + number + ".pcd";
}

Report convert_drive(const Arguments& arguments) {
  if (arguments.has("--crs")) throw Error("--crs is for a cloud, not for a drive");
  const CloudWriteOptions options = write_options(arguments);
  Drive drive = open_drive(arguments, "IN");
  check_new_folder(arguments.path("--output"));
  const detail::StagedOutput folder(arguments.path("--output"));
  fs::create_directory(folder.path());
  Progress progress(drive);
  std::string times;
  std::size_t scans = 0;
  std::size_t points = 0;
  double previous = 0.0;
  for (StampedScan sweep; drive.next(sweep); progress.advance()) {
    if (scans > 0 && !(sweep.time > previous)) {
      throw Error(arguments.text("IN") + ": the time steps back by " + fixed(previous - sweep.time, 3) +
                  " s at scan " + std::to_string(scans) +
                  (drive.capture_status() ? "; try another --clock" : ""));
    }
    folder.write([&] { write_cloud(folder.path() / scan_name(scans), sweep.scan, options); });
    ++scans;
    previous = sweep.time;
    detail::append_exact(times, sweep.time);
    times += '\n';
    points += sweep.scan.size();
  }
  folder.write([&] { detail::write_file(folder.path() / "times.txt", times); });
  folder.commit();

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
  const bool is_drive =
      fs::is_directory(input, ignored) || velodyne::is_capture_file(input) ||
      !(detail::may_be_cloud_file(input) || detail::may_be_cloud_file(arguments.path("--output")));
  return is_drive ? convert_drive(arguments) : convert_cloud(arguments);
}

}  // namespace

Command convert_command() {
  // The output may be a folder, so it is checked here and not as a Role::output.
  return {
      "convert", "Convert a cloud, or a packet capture into a folder of PCD files",
      with_capture_options(
          {{"IN", "", Role::input, Need::required, "A cloud, a packet capture or another drive"},
           {"--output", "OUT", Role::value, Need::required,
            "A cloud in the format of its extension, or a new folder for a drive"},
           {"--encoding", "NAME", Role::value, Need::optional,
            "binary (default), ascii, compressed (PCD) or big-endian (PLY)"},
           {"--crs", "CRS", Role::value, Need::optional, "The coordinate system to record in a LAS file"}}),
      run_convert};
}

}  // namespace waymark::cli
