#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/landmarks/map_builder.hpp>

namespace waymark {

/// A map, and what became of the landmarks that went into it.
struct MapUpdate {
  LandmarkMap map;
  std::size_t confirmed = 0;  ///< old landmarks that were seen again, and averaged with the new view
  std::size_t added = 0;      ///< new landmarks
  std::size_t retired = 0;    ///< old landmarks that are gone
  std::size_t unseen = 0;     ///< old landmarks that are kept as they were

  /// False if more was retired than confirmed. Streets do not change that much, but scans at poses that are a
  /// little off look through every landmark: keep the old map then.
  bool plausible() const { return retired <= confirmed; }
};

/// Adds the landmarks of `other` to `base`, whose frame the result has. Those within `merge_distance` metres
/// of one of the base are averaged with it. align_maps finds the transform, whose tilt is ignored. The
/// surfaces of `other` are added where the base has none.
WAYMARK_API MapUpdate merge_maps(const LandmarkMap& base, const LandmarkMap& other,
                                 const Pose3& T_base_other = Pose3::Identity(),
                                 double merge_distance = MapBuilderOptions().merge_distance);

struct MapUpdaterOptions {
  MapBuilderOptions builder;  ///< for the landmarks of the new drive
  int min_absences = 3;       ///< scans that must look through a landmark's place before it is retired
  /// m: only nearer landmarks are tested for absence. Farther off, a post may slip between two shots.
  double max_range = 20.0;
  double sensor_height = 1.8;  ///< m above the ground; used for landmarks without an elevation
};

/// Brings a map up to date with a new drive. A landmark is retired only when beams pass through its place:
/// one that was hidden, far off or too faint for this sensor stays. Surfaces are updated as SurfaceMapBuilder
/// does it, and a map that has none gets none.
class MapUpdater {
 public:
  WAYMARK_API explicit MapUpdater(LandmarkMap map, const MapUpdaterOptions& options = {});

  /// Adds one deskewed scan, in the sensor's frame, and what was extracted from it.
  WAYMARK_API void add(const Pose3& T_map_sensor, CloudView scan, const Sightings& sightings);

  /// The map with all that was added so far.
  WAYMARK_API MapUpdate build() const;

 private:
  static constexpr int kSectors = 360;  // of bearing

  /// The scans that had a return at a landmark, and those that saw free space there.
  struct Evidence {
    int present = 0;
    int absent = 0;
  };

  /// An upright cylinder where a landmark should be, relative to the sensor and along the map's axes.
  struct Cylinder {
    std::size_t landmark;
    Vector2 position;
    double radius;
    double ground_z;
    int returns = 0;
    int beams_through = 0;
  };

  WAYMARK_API static int sector_of(double bearing);
  WAYMARK_API static void count_beam(const Vector3& point, Cylinder& cylinder);
  WAYMARK_API void place_cylinders(const Pose3& T_map_sensor);

  LandmarkMap map_;
  MapUpdaterOptions options_;
  MapBuilder builder_;
  SurfaceMapBuilder surfaces_;
  std::vector<Evidence> evidence_;  ///< by landmark
  std::vector<std::size_t> nearby_;
  std::vector<Cylinder> cylinders_;
  std::vector<std::vector<std::size_t>> sectors_;  ///< the cylinders that each sector touches
};

}  // namespace waymark

#if WAYMARK_DEFINES(landmarks)
#include <waymark/landmarks/detail/surface_merge.hpp>

namespace waymark {
namespace detail {

/// merge_maps, where `is_gone(i)` says whether landmark i of the base, which the other lacks, is retired.
template <class IsGone>
MapUpdate merge_and_retire(const LandmarkMap& base, const LandmarkMap& other, const Pose3& T_base_other,
                           double merge_distance, SurfaceMap surfaces, const IsGone& is_gone) {
  LandmarkMerger merger(merge_distance);
  for (const Landmark& landmark : base.landmarks()) merger.start(landmark);
  std::vector<bool> seen(base.size());
  std::vector<Landmark> added;
  for (const Landmark& landmark : other.landmarks()) {
    Landmark moved = transformed(to_pose2(T_base_other), landmark);
    moved.elevation += T_base_other(2, 3);
    if (const auto group = merger.join(moved)) {
      seen[*group] = true;
    } else {
      added.push_back(moved);
    }
  }
  MapUpdate update;
  std::vector<Landmark> kept;
  for (std::size_t i = 0; i < base.size(); ++i) {
    const bool gone = !seen[i] && is_gone(i);
    ++(seen[i] ? update.confirmed : gone ? update.retired : update.unseen);
    if (!gone) kept.push_back(seen[i] ? merger.groups()[i].result() : base[i]);
  }
  update.added = added.size();
  kept.insert(kept.end(), added.begin(), added.end());
  update.map = LandmarkMap(std::move(kept), base.frame(), std::move(surfaces));
  return update;
}

}  // namespace detail

MapUpdate merge_maps(const LandmarkMap& base, const LandmarkMap& other, const Pose3& T_base_other,
                     double merge_distance) {
  detail::OptionCheck("merge_maps")
      .between("merge_distance", merge_distance, 0.01, 5.0)
      .finite("T_base_other", T_base_other.matrix().sum());
  const Pose3 level = to_pose3(to_pose2(T_base_other), T_base_other(2, 3));
  return detail::merge_and_retire(base, other, T_base_other, merge_distance,
                                  detail::merge_surfaces(base.surfaces(), other.surfaces(), level),
                                  [](std::size_t) { return false; });
}

MapUpdater::MapUpdater(LandmarkMap map, const MapUpdaterOptions& options)
    : map_(std::move(map)),
      options_(options),
      builder_(options.builder),
      surfaces_(map_.surfaces(), options.builder.surfaces),
      evidence_(map_.size()),
      sectors_(kSectors) {
  detail::OptionCheck("MapUpdaterOptions")
      .at_least("min_absences", options.min_absences, 1)
      .between("max_range", options.max_range, 1.0, 500.0)
      .between("sensor_height", options.sensor_height, 0.0, 100.0);
}

void MapUpdater::add(const Pose3& T_map_sensor, CloudView scan, const Sightings& sightings) {
  constexpr int kMinBeamsThrough = 3;  // fewer may be stray returns
  builder_.add(T_map_sensor, sightings);
  if (!map_.surfaces().empty()) surfaces_.add(T_map_sensor, scan);
  place_cylinders(T_map_sensor);
  for (std::size_t i = 0; i < scan.size(); ++i) {
    const CloudPoint p = scan[i];
    const Vector3 point = T_map_sensor.linear() * Vector3(p.x, p.y, p.z);
    if (!detail::all_finite(point)) continue;
    for (const std::size_t cylinder : sectors_[sector_of(std::atan2(point.y(), point.x())) % kSectors])
      count_beam(point, cylinders_[cylinder]);
  }
  for (const Cylinder& cylinder : cylinders_) {
    Evidence& evidence = evidence_[cylinder.landmark];
    evidence.present += static_cast<int>(cylinder.returns > 0);
    evidence.absent += static_cast<int>(cylinder.returns == 0 && cylinder.beams_through >= kMinBeamsThrough);
  }
}

MapUpdate MapUpdater::build() const {
  // Passers-by give returns in an empty place now and then, so absence need not be unanimous.
  constexpr int kAbsencesPerPresence = 3;
  const auto is_gone = [this](std::size_t i) {
    return evidence_[i].absent >= options_.min_absences &&
           evidence_[i].absent > kAbsencesPerPresence * evidence_[i].present;
  };
  return detail::merge_and_retire(map_, builder_.build(), Pose3::Identity(), options_.builder.merge_distance,
                                  surfaces_.build(), is_gone);
}

/// Not yet wrapped to kSectors, and positive for any bearing above -3 pi.
int MapUpdater::sector_of(double bearing) {
  return static_cast<int>((bearing + 3.0 * kPi) * (kSectors / (2.0 * kPi)));
}

void MapUpdater::place_cylinders(const Pose3& T_map_sensor) {
  constexpr double kMargin = 0.35;     // m around a landmark in which a return counts as the landmark's
  constexpr double kWallExtent = 0.3;  // share of its length, to either side, in which a wall is tested
  const Vector2 sensor = T_map_sensor.translation().head<2>();
  map_.find_within(sensor, options_.max_range, nearby_);
  cylinders_.clear();
  for (auto& sector : sectors_) sector.clear();
  for (const std::size_t index : nearby_) {
    const Landmark& landmark = map_[index];
    // A wall is tested at its point nearest to the sensor, so a passing vehicle tests it all along.
    const double along = std::clamp((sensor - landmark.position).dot(landmark.tangent()),
                                    -kWallExtent * landmark.length, kWallExtent * landmark.length);
    const Vector2 position = landmark.position + along * landmark.tangent() - sensor;
    const double ground_z = detail::is_nan(landmark.elevation) ? -options_.sensor_height
                                                               : landmark.elevation - T_map_sensor(2, 3);
    const double radius = kMargin + landmark.radius;
    const double bearing = std::atan2(position.y(), position.x());
    const double half_angle = std::asin(std::min(radius / position.norm(), 1.0));
    for (int s = sector_of(bearing - half_angle); s <= sector_of(bearing + half_angle); ++s)
      sectors_[s % kSectors].push_back(cylinders_.size());
    cylinders_.push_back({index, position, radius, ground_z});
  }
}

/// Counts the beam to `point` if it ends in the cylinder, or passes through its axis and ends well behind it.
void MapUpdater::count_beam(const Vector3& point, Cylinder& cylinder) {
  constexpr double kMinReturnHeight = 0.5;                 // m: lower returns may be the ground
  constexpr double kLowestBeam = 0.8, kHighestBeam = 2.5;  // m above the ground, where a landmark is solid
  constexpr double kMaxAxisDistance = 0.1;                 // m: so near, even a thin post stops a beam
  const Vector2 xy = point.head<2>();
  if ((xy - cylinder.position).norm() < cylinder.radius && point.z() > cylinder.ground_z + kMinReturnHeight)
    ++cylinder.returns;
  const double range = xy.norm(), axis_range = cylinder.position.norm();
  if (range <= axis_range + 2.0 * cylinder.radius) return;
  const double share = axis_range / range;
  const double height = share * point.z() - cylinder.ground_z;
  if (height > kLowestBeam && height < kHighestBeam &&
      (share * xy - cylinder.position).norm() < kMaxAxisDistance)
    ++cylinder.beams_through;
}

}  // namespace waymark
#endif
