#include <algorithm>

#include <waymark/drive/rig_file.hpp>
#include <waymark/offline/mounting.hpp>

#include "cli/command.hpp"

namespace waymark::cli {
namespace {

void take_number(const Arguments& arguments, const char* flag, const char* unit, double& value) {
  if (arguments.has(flag)) value = arguments.numbers(flag, unit)[0];
}

void take_choice(const Arguments& arguments, const char* flag, const std::string& key,
                 Configuration& config) {
  try {
    if (arguments.has(flag)) set_option(config, key, arguments.text(flag));
  } catch (const Error& error) {
    throw Error(flag + std::string(error.what()).substr(key.size()));
  }
}

void take_capture_flags(const Arguments& arguments, Configuration& config) {
  velodyne::DecoderOptions& decoder = config.drive.decoder;
  if (arguments.has("--calibration")) {
    if (arguments.text("--calibration").empty()) throw Error("the file name for --calibration is empty");
    config.calibration_file = std::filesystem::absolute(arguments.path("--calibration")).string();
  }
  take_choice(arguments, "--model", "decoder.model", config);
  take_choice(arguments, "--clock", "decoder.clock", config);
  take_number(arguments, "--cut-azimuth", "RAD", decoder.cut_azimuth);
  if (arguments.has("--range")) {
    const auto range = arguments.numbers("--range", "MIN,MAX");
    decoder.min_range = range[0];
    decoder.max_range = range[1];
  }
  config.drive.keep_partial |= arguments.has("--keep-partial");
  if (arguments.has("--sensor")) config.drive.sensor = arguments.text("--sensor");
}

/// Six numbers, or X,Y,YAW for a level sensor.
Pose3 mount_from(const Arguments& arguments) {
  const std::string& text = arguments.text("--mount");
  const bool planar = std::count(text.begin(), text.end(), ',') == 2;
  std::vector<double> numbers = arguments.numbers("--mount", planar ? "X,Y,YAW" : "X,Y,Z,ROLL,PITCH,YAW");
  if (planar) numbers.insert(numbers.begin() + 2, 3, 0.0);
  try {
    return make_mounting(numbers);
  } catch (const Error& error) {
    throw Error(std::string("--mount ") + error.what());
  }
}

void take_rig_flags(const Arguments& arguments, Configuration& config) {
  if (arguments.has("--mount")) set_mounting(config, mount_from(arguments));
  if (!arguments.has("--rig")) return;
  if (arguments.has("--mount")) throw Error("give --mount or --rig, not both: the rig holds the mountings");
  if (arguments.text("--rig").empty()) throw Error("the file name for --rig is empty");
  set_rig(config, read_rig(arguments.path("--rig")));
}

void take_pipeline_flags(const Arguments& arguments, Configuration& config) {
  if (arguments.has("--antenna")) {
    const auto place = arguments.numbers("--antenna", "X,Y,Z");
    config.slam_antenna = Vector3(place[0], place[1], place[2]);
  }
  if (arguments.has("--no-surfaces")) config.updater.builder.surfaces.enabled = false;
  take_choice(arguments, "--association", "tracker.association", config);
  take_number(arguments, "--voxel", "METRES", config.cloud_voxel);
  take_number(arguments, "--tolerance", "METRES", config.changes.tolerance);
  take_number(arguments, "--sigma", "METRES", config.landmark_import.sigma);
  if (config.landmark_import.sigma <= 0.0) throw Error("--sigma must be positive");
}

}  // namespace

Configuration config_from(const Arguments& arguments) {
  Configuration config;
  if (arguments.has("--config")) {
    if (arguments.text("--config").empty()) throw Error("the file name for --config is empty");
    config = read_configuration(arguments.path("--config"));
  }
  take_capture_flags(arguments, config);
  take_rig_flags(arguments, config);
  take_pipeline_flags(arguments, config);
  return config;
}

}  // namespace waymark::cli
