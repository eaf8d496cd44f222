#include "simulation/survey.hpp"

#include <waymark/core/detail/cell_index.hpp>

#include "simulation/ray_caster.hpp"

namespace waymark::simulation {
namespace {

constexpr double kStopSpacing = 2.5;    // m, between the places that the van scans from
constexpr double kScannerHeight = 2.4;  // m, above every car and below every crown
constexpr double kScannerRange = 40.0;  // m

/// A precise scanner that looks steeply up and down.
Lidar survey_scanner() {
  LidarOptions options;
  options.azimuth_step = to_radians(1.0);
  options.max_range = kScannerRange;
  options.range_sigma = 0.005;
  options.dropout = 0;
  options.distorted = false;
  std::vector<double> elevations(112);
  for (std::size_t i = 0; i < elevations.size(); ++i) elevations[i] = to_radians(static_cast<double>(i) - 56);
  return {options, elevations};
}

using waymark::detail::Cell3;

/// The voxel of a position that is given in voxels. The numbers wrap round, which at the finest spacing
/// repeats them after 4,000 km: farther than any town reaches.
Cell3 voxel_of(const Vector3& position) {
  const auto wrapped = [](double value) {
    return static_cast<std::int32_t>(static_cast<std::int64_t>(std::floor(value)));
  };
  return {wrapped(position.x()), wrapped(position.y()), wrapped(position.z())};
}

void shuffle(Survey& survey, Random& random) {
  for (std::size_t count = survey.labels.size(); count > 1; --count) {
    const std::size_t other = random.below(count);
    std::swap(survey.cloud[count - 1], survey.cloud[other]);
    std::swap(survey.labels[count - 1], survey.labels[other]);
  }
}

}  // namespace

Survey survey_town(const Town& town, const Vector2& centre, double radius, double spacing, Random random) {
  constexpr double kMaxPitch = 0.05;  // rad, so that the rings of different stops do not line up
  const Lidar scanner = survey_scanner();
  Survey survey;
  survey.cloud.fields.intensity = true;
  waymark::detail::CellIndex<Cell3> voxels;  // one for each point of the survey
  const int stops = static_cast<int>(town.road.length() / kStopSpacing);
  for (int stop = 0; stop < stops; ++stop) {
    const Vector2 place =
        town.road.at(stop * kStopSpacing, stop % 2 == 0 ? kLaneOffset : -kLaneOffset).translation();
    if ((place - centre).norm() > radius + kScannerRange / 2) continue;
    const Vector3 position(place.x(), place.y(), town.terrain.height(place) + kScannerHeight);
    const double pitch = random.uniform(-kMaxPitch, kMaxPitch);
    const Pose3 pose = make_pose(position, 0, pitch, random.uniform(-kPi, kPi));
    const Sweep sweep = cast_sweep(scanner, standing_at(pose), town.terrain,
                                   town.shapes_near(position, kScannerRange), Random(random.bits()));
    for (std::size_t i = 0; i < sweep.scan.size(); ++i) {
      const ScanPoint& point = sweep.scan[i];
      const Vector3 world = pose * Vector3(point.x, point.y, point.z);
      if ((world.head<2>() - centre).norm() > radius) continue;
      if (voxels.add(voxel_of(world / spacing)) < survey.labels.size()) continue;
      survey.cloud.points.push_back({world.x(), world.y(), world.z(), point.intensity});
      survey.labels.push_back(sweep.labels[i]);
    }
  }
  shuffle(survey, random);
  return survey;
}

}  // namespace waymark::simulation
