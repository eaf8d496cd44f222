#include <waymark/core/detail/option_check.hpp>

#include "config/sections.hpp"
#include "velodyne_io/frames.hpp"

namespace waymark::detail::yaml {
namespace {

Choices<std::optional<velodyne::Model>> model_choices() {
  using velodyne::Model;
  return {{"VLP-16", Model::vlp16},      {"VLP-16-Hi-Res", Model::vlp16_hi_res},
          {"VLP-32C", Model::vlp32c},    {"HDL-32E", Model::hdl32e},
          {"HDL-64E", Model::hdl64e},    {"HDL-64E-S1", Model::hdl64e_s1},
          {"HDL-64E-S2", Model::hdl64e}, {"HDL-64E-S3", Model::hdl64e},
          {"auto", std::nullopt}};
}

Choices<velodyne::Clock> clock_choices() {
  using velodyne::Clock;
  return {{"automatic", Clock::automatic}, {"sensor", Clock::sensor}, {"host", Clock::host}};
}

Section drive_section(Configuration& config) {
  auto& [scan_rate, decoder, keep_partial, sensor, rig, joiner] = config.drive;
  return {
      "drive",
      "Reading a drive",
      {field("scan_rate", scan_rate, "Hz, for a drive that records no times; its first scan is at time 0"),
       field("keep_partial", keep_partial, "also use the sweeps of a capture that are less than a turn"),
       field("sensor", sensor, "which of several in a capture: IP, PORT or IP:PORT"),
       field("max_spread", joiner.max_spread,
             "s by which the sweeps of a rig's LiDARs may differ in one scan")},
      [&config] {
        OptionCheck("Drive").positive("scan_rate", config.drive.scan_rate);
        const SweepJoiner joining(Rig{{RigLidar()}}, config.drive.joiner);
        const velodyne::frames::SensorFilter stage(config.drive.sensor);
      }};
}

Section decoder_section(Configuration& config) {
  auto& [model, calibration, cut_azimuth, min_range, max_range, clock, correct_intensity] =
      config.drive.decoder;
  return {
      "decoder",
      "Decoding a packet capture",
      {field("model", model, model_choices()),
       field("calibration", config.calibration_file, "the sensor's db.xml or YAML, from this file's folder"),
       field("cut_azimuth", cut_azimuth, "rad, counter-clockwise from x; where one sweep meets the next"),
       field("min_range", min_range, "m: nearer points are dropped"),
       field("max_range", max_range, "m: farther points are dropped"), field("clock", clock, clock_choices()),
       field("correct_intensity", correct_intensity, "apply the calibration's focal term and limits")},
      checked_by<velodyne::Decoder>(config.drive.decoder)};
}

Section gnss_section(Configuration& config) {
  auto& [frame, sigma] = config.gnss;
  return {
      "gnss", "GNSS fixes: slam, map", {field("sigma", sigma, "m, for fixes that state none")}, [&config] {
        OptionCheck("Gnss").positive("sigma", config.gnss.sigma);
      }};
}

Section import_section(Configuration& config) {
  auto& [frame, sigma] = config.landmark_import;
  return {"import",
          "Landmarks from CSV or GeoJSON: map",
          {field("sigma", sigma, "m: standard deviation of positions for which the file gives none")},
          [&config] { OptionCheck("Import").positive("sigma", config.landmark_import.sigma); }};
}

}  // namespace

std::vector<Section> input_sections(Configuration& config) {
  return {drive_section(config), decoder_section(config), gnss_section(config), import_section(config)};
}

}  // namespace waymark::detail::yaml
