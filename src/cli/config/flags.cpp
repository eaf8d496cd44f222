#include "cli/config/config.hpp"

namespace waymark::cli {
namespace {

void take_number(const Arguments& arguments, const char* flag, const char* unit, double& value) {
  if (arguments.has(flag)) value = arguments.numbers(flag, unit)[0];
}

void take_capture_flags(const Arguments& arguments, Config& config) {
  velodyne::DecoderOptions& decoder = config.drive.decoder;
  if (arguments.has("--calibration")) {
    if (arguments.text("--calibration").empty()) throw Error("the file name for --calibration is empty");
    config.calibration_file = std::filesystem::absolute(arguments.path("--calibration")).string();
  }
  if (arguments.has("--model")) decoder.model = chosen(arguments, "--model", model_choices());
  if (arguments.has("--clock")) decoder.clock = chosen(arguments, "--clock", clock_choices());
  take_number(arguments, "--cut-azimuth", "RAD", decoder.cut_azimuth);
  if (arguments.has("--range")) {
    const auto range = arguments.numbers("--range", "MIN,MAX");
    decoder.min_range = range[0];
    decoder.max_range = range[1];
  }
  config.drive.keep_partial |= arguments.has("--keep-partial");
  if (arguments.has("--sensor")) config.drive.sensor = arguments.text("--sensor");
}

void take_pipeline_flags(const Arguments& arguments, Config& config) {
  if (arguments.has("--mount")) {
    const auto mount = arguments.numbers("--mount", "X,Y,YAW");
    config.localizer.T_vehicle_sensor = {mount[0], mount[1], mount[2]};
  }
  if (arguments.has("--antenna")) {
    const auto place = arguments.numbers("--antenna", "X,Y,Z");
    config.slam_antenna = Vector3(place[0], place[1], place[2]);
  }
  if (arguments.has("--association"))
    config.association = chosen(arguments, "--association", association_choices());
  take_number(arguments, "--voxel", "METRES", config.cloud_voxel);
  take_number(arguments, "--tolerance", "METRES", config.changes.tolerance);
  take_number(arguments, "--sigma", "METRES", config.landmark_import.sigma);
  if (config.landmark_import.sigma <= 0.0) throw Error("--sigma must be positive");
}

}  // namespace

Config config_from(const Arguments& arguments) {
  Config config;
  if (arguments.has("--config")) {
    if (arguments.text("--config").empty()) throw Error("the file name for --config is empty");
    config = read_config(arguments.path("--config"));
  }
  take_capture_flags(arguments, config);
  take_pipeline_flags(arguments, config);
  return config;
}

}  // namespace waymark::cli
