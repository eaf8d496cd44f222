#include "simulation/lidar.hpp"

#include <algorithm>

namespace waymark::simulation {
namespace {

constexpr std::size_t kSolidStateBeams = 64;  // about 22,000 shots a sweep by default

struct Datasheet {
  double azimuth_step;  // rad, at 10 Hz
  double max_range;     // m
};

Datasheet datasheet(SensorModel model) {
  return model == SensorModel::vlp16 ? Datasheet{to_radians(0.2), 100} : Datasheet{to_radians(0.1728), 120};
}

}  // namespace

std::vector<double> beam_elevations(SensorModel model) {
  std::vector<double> elevations;
  const auto add_block = [&](int count, double lowest, double step) {
    for (int i = 0; i < count; ++i) elevations.push_back(to_radians(lowest + i * step));
  };
  if (model == SensorModel::vlp16) {
    add_block(16, -15.0, 2.0);
  } else {
    add_block(32, -24.0 - 1.0 / 3, 0.5);
    add_block(32, -8.0 - 1.0 / 3, 1.0 / 3);
  }
  return elevations;
}

Lidar::Lidar(const LidarOptions& options)
    : Lidar(options, options.pattern == ScanPattern::solid_state ? std::vector<double>(kSolidStateBeams)
                                                                 : beam_elevations(options.model)) {
  // The two halves of the fan take turns: the lower one first in a VLP-16, the upper one in an HDL-64E.
  const std::size_t half = slopes.size() / 2;
  const std::size_t first = options.model == SensorModel::vlp16 ? 0 : 1;
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    firing_order[i] = static_cast<std::uint16_t>(i / 2 + (i + first) % 2 * half);
  }
}

Lidar::Lidar(const LidarOptions& options, const std::vector<double>& elevations)
    : solid_state(options.pattern == ScanPattern::solid_state),
      field_of_view(options.field_of_view),
      max_range(
          static_cast<float>(options.max_range > 0 ? options.max_range : datasheet(options.model).max_range)),
      range_sigma(static_cast<float>(options.range_sigma)),
      dropout(static_cast<float>(options.dropout)),
      duration(options.distorted ? options.period : 0.0) {
  for (const double elevation : elevations) {
    firing_order.push_back(static_cast<std::uint16_t>(slopes.size()));
    slopes.push_back(static_cast<float>(std::tan(elevation)));
    secants.push_back(static_cast<float>(1 / std::cos(elevation)));
  }
  const double step = options.azimuth_step > 0 ? options.azimuth_step : datasheet(options.model).azimuth_step;
  const int columns = static_cast<int>(std::round((solid_state ? field_of_view.x() : 2 * kPi) / step));
  for (int column = 0; column < columns; ++column) {
    const double azimuth = kPi - 2 * kPi * (column + 0.5) / columns;
    cosines.push_back(static_cast<float>(std::cos(azimuth)));
    sines.push_back(static_cast<float>(std::sin(azimuth)));
  }
}

void Lidar::aim(std::size_t column, Random& random) {
  const auto share_of = [&](std::size_t index, std::size_t count) {
    return (static_cast<double>(index) + random.uniform()) / static_cast<double>(count) - 0.5;
  };
  const double azimuth = -field_of_view.x() * share_of(column, cosines.size());
  cosines[column] = static_cast<float>(std::cos(azimuth));
  sines[column] = static_cast<float>(std::sin(azimuth));
  for (std::size_t beam = 0; beam < slopes.size(); ++beam) {
    const double elevation = field_of_view.y() * share_of(beam, slopes.size());
    slopes[beam] = static_cast<float>(std::tan(elevation));
    secants[beam] = static_cast<float>(1 / std::cos(elevation));
  }
}

}  // namespace waymark::simulation
