#include <waymark/offline/replay.hpp>
#include <waymark/velodyne_io/calibration_file.hpp>

namespace waymark {

DriveReader open_drive(const std::filesystem::path& path, const Configuration& config) {
  DriveReaderOptions options = config.drive;
  if (std::error_code ignored; !config.calibration_file.empty() &&
                               (!options.rig.lidars.empty() || !std::filesystem::is_directory(path, ignored)))
    options.decoder.calibration = velodyne::read_calibration(config.calibration_file);
  return DriveReader(path, options);
}

}  // namespace waymark
