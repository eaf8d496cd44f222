#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/cell_index.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/ground/grid_ground.hpp>
#include <waymark/occupancy/detail/scan_cells.hpp>
#include <waymark/occupancy/detail/trails.hpp>
#include <waymark/tracking/detail/boxes.hpp>
#include <waymark/tracking/track.hpp>

// Needs OctoMap: link the component `occupancy`, or from headers alone liboctomap and liboctomath.

namespace waymark {
namespace detail {
class Octree;
}

enum class Occupancy : std::uint8_t { unknown, free, occupied };

struct OccupancyMapOptions {
  double resolution = 0.2;  ///< m: the side of a cell
  double min_range = 3.0;   ///< m: nearer points are the vehicle itself
  double max_range = 40.0;  ///< m: rays end here, and farther points occupy nothing
  /// The place in the world of the octree's centre; the map reaches 32,768 cells from it along each axis.
  /// By default it is the first position of the sensor, rounded to 100 m.
  std::optional<Vector3> origin = std::nullopt;
};

/// What became of one scan.
struct OccupancyUpdate {
  std::size_t moving_points = 0;   ///< on moving objects, so they occupy nothing
  std::size_t outside_points = 0;  ///< left out because they or the sensor lie beyond the octree
  std::size_t dropped_points = 0;  ///< not finite
};

/// The static obstacles and the free space of the world, as an OctoMap. Moving objects leave no trail.
class OccupancyMap {
 public:
  WAYMARK_API explicit OccupancyMap(const OccupancyMapOptions& options = {});
  WAYMARK_API OccupancyMap(OccupancyMap&&) noexcept;
  WAYMARK_API OccupancyMap& operator=(OccupancyMap&&) noexcept;
  WAYMARK_API ~OccupancyMap();

  /// Takes what Tracker::add_scan was given, and what it returned.
  ///
  /// Throws, and leaves the map as it was, if time does not move forward or the pose is not finite.
  WAYMARK_API OccupancyUpdate add_scan(CloudView scan, const Pose3& T_world_sensor,
                                       const TrackingResult& objects,
                                       const std::optional<Twist>& sensor_velocity = std::nullopt);

  /// The state of the cell around a point of the world. All beyond the octree is unknown.
  WAYMARK_API Occupancy at(const Vector3& point) const;

  /// Add this to the coordinates of the saved octree to get the world's. Unless the options give it, it is
  /// zero before the first scan.
  Vector3 origin() const { return origin_; }

  /// Writes OctoMap's `.bt` format, whole or not at all, with the origin as a comment in its header.
  /// Like every file format, this needs the compiled library.
  void save(const std::filesystem::path& path) const;

 private:
  static constexpr double kBoxMargin = 0.3;  // m by which mirrors, limbs and tyres stick out of a track's box

  /// A point of the world, in cells from the octree's corner.
  WAYMARK_API Vector3 to_cells(const Vector3& point) const;
  WAYMARK_API void check_input(const Pose3& T_world_sensor, const TrackingResult& objects,
                               const std::optional<Twist>& sensor_velocity) const;
  WAYMARK_API void list_moving_boxes(const TrackingResult& objects);
  WAYMARK_API double sensor_height(const GroundResult& ground, const Pose3& T_world_sensor);
  WAYMARK_API OccupancyUpdate cast_rays(const Pose3& T_world_sensor);
  WAYMARK_API void clear_box(const OrientedBox& box);
  WAYMARK_API void update_log_odds();

  OccupancyMapOptions options_;
  Vector3 origin_;
  // Behind a pointer, so that a linked consumer needs no OctoMap header.
  std::unique_ptr<detail::Octree> tree_;
  detail::CellMap<detail::Cell3, std::uint8_t> is_ground_;  ///< 1 for the cells in which ground was seen
  detail::Trails trails_;
  std::optional<double> last_time_;
  Pose3 last_pose_ = Pose3::Identity();

  // Working memory for the scan that is being added.
  Scan scan_;
  GridGround ground_;
  std::vector<detail::BoxFrame> moving_boxes_;
  std::vector<double> ground_depths_;
  detail::CellIndex<detail::Cell3> ray_ends_;
  detail::ScanCells cells_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(occupancy) && __has_include(<octomap/OcTree.h>)
#include <algorithm>
#include <cmath>
#include <string>

#include <waymark/core/detail/finite.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/filter/deskew.hpp>
#include <waymark/occupancy/detail/octree.hpp>

namespace waymark {

OccupancyMap::OccupancyMap(const OccupancyMapOptions& options)
    : options_(options), origin_(options.origin.value_or(Vector3::Zero())) {
  detail::OptionCheck("OccupancyMapOptions")
      .between("resolution", options.resolution, 0.01, 10.0)
      .at_least("min_range", options.min_range, 0.0)
      .positive("max_range", options.max_range)
      .at_least("max_range", options.max_range, options.min_range)
      .finite("origin", origin_.sum());
  tree_ = std::make_unique<detail::Octree>(options.resolution);
}

OccupancyMap::OccupancyMap(OccupancyMap&&) noexcept = default;
OccupancyMap& OccupancyMap::operator=(OccupancyMap&&) noexcept = default;
OccupancyMap::~OccupancyMap() = default;

OccupancyUpdate OccupancyMap::add_scan(CloudView scan, const Pose3& T_world_sensor,
                                       const TrackingResult& objects,
                                       const std::optional<Twist>& sensor_velocity) {
  constexpr double kOriginStep = 100.0;  // m
  check_input(T_world_sensor, objects, sensor_velocity);
  const Twist since_last =
      last_time_ ? twist_between(last_pose_, T_world_sensor, objects.time - *last_time_) : Twist{};
  deskew(scan, sensor_velocity.value_or(since_last), scan_);
  if (!last_time_ && !options_.origin) {
    // Adding zero turns -0 into 0.
    origin_ = (T_world_sensor.translation() / kOriginStep).array().round() * kOriginStep + 0.0;
  }
  list_moving_boxes(objects);
  const OccupancyUpdate update = cast_rays(T_world_sensor);
  for (const OrientedBox& box : trails_.update(objects)) clear_box(box);
  update_log_odds();
  last_time_ = objects.time;
  last_pose_ = T_world_sensor;
  return update;
}

Occupancy OccupancyMap::at(const Vector3& point) const {
  const Vector3 in_cells = to_cells(point);
  if (!detail::Octree::spans(in_cells)) return Occupancy::unknown;
  const octomap::OcTreeNode* node =
      tree_->search(detail::Octree::key_of(detail::ScanCells::cell_at(in_cells)));
  if (node == nullptr) return Occupancy::unknown;
  return tree_->isNodeOccupied(node) ? Occupancy::occupied : Occupancy::free;
}

Vector3 OccupancyMap::to_cells(const Vector3& point) const {
  return ((point - origin_) / options_.resolution).array() + detail::Octree::kHalfSpan;
}

void OccupancyMap::check_input(const Pose3& T_world_sensor, const TrackingResult& objects,
                               const std::optional<Twist>& sensor_velocity) const {
  if (!detail::is_finite(objects.time) || !detail::all_finite(T_world_sensor.matrix()) ||
      (sensor_velocity && !detail::all_finite(sensor_velocity->linear + sensor_velocity->angular))) {
    throw Error("OccupancyMap: the scan's time, pose or velocity is not finite");
  }
  if (last_time_ && objects.time <= *last_time_) {
    throw Error("OccupancyMap: time must move forward, but the tracks at " + detail::to_text(objects.time) +
                " s follow those at " + detail::to_text(*last_time_) + " s");
  }
  for (const Track& track : objects.tracks) {
    const OrientedBox& box = track.box;
    if (!detail::is_finite(box.centre.sum(), box.yaw, box.length, box.width, box.height,
                           track.velocity.sum()))
      throw Error("OccupancyMap: the box or velocity of track " + std::to_string(track.id) +
                  " is not finite");
  }
}

void OccupancyMap::list_moving_boxes(const TrackingResult& objects) {
  constexpr double kHalfSweep = 0.05;  // s by which a point may be older or newer than its track
  moving_boxes_.clear();
  for (const Track& track : objects.tracks) {
    if (!track.moving) continue;
    OrientedBox box = track.box;
    box.length += 2.0 * (kBoxMargin + kHalfSweep * track.velocity.norm());
    box.width += 2.0 * kBoxMargin;
    box.height += 2.0 * kBoxMargin;
    moving_boxes_.emplace_back(box);
  }
}

/// The median over the ground points, most of which are near the sensor; zero if there are none.
double OccupancyMap::sensor_height(const GroundResult& ground, const Pose3& T_world_sensor) {
  constexpr std::size_t kStride = 7;  // Odd, so that it meets every ring.
  ground_depths_.clear();
  for (std::size_t i = 0; i < scan_.size(); i += kStride) {
    if (ground.classes[i] != PointClass::ground) continue;
    ground_depths_.push_back(
        -T_world_sensor.linear().row(2).dot(Vector3(scan_[i].x, scan_[i].y, scan_[i].z)));
  }
  if (ground_depths_.empty()) return 0.0;
  const auto middle = ground_depths_.begin() + static_cast<std::ptrdiff_t>(ground_depths_.size() / 2);
  std::nth_element(ground_depths_.begin(), middle, ground_depths_.end());
  return *middle;
}

/// Marks in `cells_` what the scan's rays hit and cross.
OccupancyUpdate OccupancyMap::cast_rays(const Pose3& T_world_sensor) {
  using detail::ScanCells;
  constexpr double kGroundClearance = 1.25;  // cells above the ground, under which a ray frees nothing
  const GroundResult& ground = ground_.segment(scan_);
  const double height = sensor_height(ground, T_world_sensor);
  const double clearance = std::min(kGroundClearance * options_.resolution, height / 2.0);
  const Vector3 sensor = to_cells(T_world_sensor.translation());
  const bool sensor_inside = detail::Octree::spans(sensor);
  const auto is_moving = [this](const Vector3& point) {
    return std::any_of(moving_boxes_.begin(), moving_boxes_.end(), [&](const auto& box) {
      return std::abs(point.x() - box.centre.x()) < box.radius && box.outside(point) < 0.0;
    });
  };
  OccupancyUpdate update;
  update.dropped_points = ground.dropped_points;
  cells_.clear();
  ray_ends_.clear();
  for (std::size_t i = 0; i < scan_.size(); ++i) {
    const bool is_ground = ground.classes[i] == PointClass::ground;
    if (!is_ground && ground.classes[i] != PointClass::obstacle) continue;
    const Vector3 offset = T_world_sensor.linear() * Vector3(scan_[i].x, scan_[i].y, scan_[i].z);
    const double range = offset.norm();
    if (range <= options_.min_range) continue;
    const Vector3 ray = offset / options_.resolution;
    double share = std::min(1.0, options_.max_range / range);
    const Vector3 end = sensor + share * ray;
    if (!sensor_inside || !detail::Octree::spans(end)) {
      ++update.outside_points;
      continue;
    }
    if (is_moving(T_world_sensor.translation() + offset)) {
      ++update.moving_points;
    } else if (range <= options_.max_range) {
      cells_.mark(ScanCells::cell_at(end), is_ground ? ScanCells::kGround : ScanCells::kHit);
    }
    // One ray serves all points that end in the same two by two cells.
    const std::size_t known = ray_ends_.size();
    if (ray_ends_.add(ScanCells::cell_at({end.x() / 2.0, end.y() / 2.0, end.z()})) != known) continue;
    // A grazing ray runs inside the ground's cells for metres before it lands, so it is cut short.
    const double end_height = ground.heights[i];
    if (height > 0.0 && detail::is_less(end_height, clearance))
      share = std::min(share, (height - clearance) / (height - end_height));
    cells_.cross(sensor, share * ray);
  }
  return update;
}

/// Frees the occupied cells of a box, except for the ground under it.
void OccupancyMap::clear_box(const OrientedBox& box) {
  using detail::Octree;
  constexpr double kGroundRelief = 0.6;  // m that the ground may rise above the bottom of a box
  constexpr double kDiagonal = 1.5;      // over the square root of 2, for the margin of a turned box
  const detail::BoxFrame frame(box);
  const double margin = kBoxMargin + options_.resolution / 2.0;
  const Vector3 reach =
      Vector3(frame.reach({1.0, 0.0}), frame.reach({0.0, 1.0}), frame.half.z()).array() + kDiagonal * margin;
  const auto corner = [&](const Vector3& point) {
    return detail::ScanCells::cell_at(to_cells(point).cwiseMax(0.0).cwiseMin(2.0 * Octree::kHalfSpan - 1.0));
  };
  const detail::Cell3 low = corner(box.centre - reach);
  const detail::Cell3 high = corner(box.centre + reach);
  const double highest_ground = box.centre.z() - frame.half.z() + kGroundRelief;
  for (detail::Cell3 cell = low; cell.x <= high.x; ++cell.x) {
    for (cell.y = low.y; cell.y <= high.y; ++cell.y) {
      for (cell.z = low.z; cell.z <= high.z; ++cell.z) {
        const Vector3 from_origin = Vector3(cell.x, cell.y, cell.z).array() + (0.5 - Octree::kHalfSpan);
        const Vector3 centre = origin_ + options_.resolution * from_origin;
        if (frame.outside(centre) > margin) continue;
        const octomap::OcTreeNode* node = tree_->search(Octree::key_of(cell));
        if (node == nullptr || !tree_->isNodeOccupied(node)) continue;
        if (std::uint8_t* ground = is_ground_.find(cell); ground != nullptr && *ground != 0) {
          if (centre.z() < highest_ground) continue;
          *ground = 0;
        }
        tree_->setNodeValue(Octree::key_of(cell), tree_->getProbMissLog());
      }
    }
  }
}

/// OctoMap's sensor model, except that ground is certain at once and no ray frees it.
void OccupancyMap::update_log_odds() {
  detail::Octree& tree = *tree_;
  tree.update(cells_, [&](const detail::Cell3& cell, unsigned marks, float log_odds) {
    if ((marks & detail::ScanCells::kGround) != 0) {
      is_ground_[cell] = 1;
      return tree.getClampingThresMaxLog();
    }
    if ((marks & detail::ScanCells::kHit) != 0) return log_odds + tree.getProbHitLog();
    const std::uint8_t* ground = log_odds > 0.0F ? is_ground_.find(cell) : nullptr;
    return ground != nullptr && *ground != 0 ? log_odds : log_odds + tree.getProbMissLog();
  });
}

}  // namespace waymark
#endif
