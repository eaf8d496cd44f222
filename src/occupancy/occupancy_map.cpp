#include <algorithm>
#include <iomanip>
#include <locale>
#include <sstream>

#include <tsl/robin_set.h>

#include <waymark/core/detail/cell_index.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/filter/deskew.hpp>
#include <waymark/ground/grid_ground.hpp>
#include <waymark/occupancy/detail/octree.hpp>
#include <waymark/occupancy/detail/trails.hpp>
#include <waymark/occupancy/occupancy_map.hpp>

#include "io/file.hpp"

namespace waymark {
namespace {

using detail::BoxFrame;
using detail::Cell3;
using detail::ScanCells;

constexpr double kHalfSpan = 32768.0;  // cells: OctoMap's keys have 16 bits
constexpr double kOriginStep = 100.0;  // m
constexpr double kBoxMargin = 0.3;     // m: mirrors, limbs and tyres stick out of a track's box
constexpr double kHalfSweep = 0.05;    // s by which a point may be older or newer than its track
constexpr double kGroundRelief = 0.6;  // m that the ground may rise above the bottom of a box
constexpr double kClearance = 1.25;    // cells above the ground, under which a ray frees nothing

bool is_in_octree(const Vector3& place) {
  return (place.array() >= 0.0).all() && (place.array() < 2.0 * kHalfSpan).all();
}

octomap::OcTreeKey octree_key(const Cell3& cell) {
  return {static_cast<octomap::key_type>(cell.x), static_cast<octomap::key_type>(cell.y),
          static_cast<octomap::key_type>(cell.z)};
}

std::uint64_t packed(const Cell3& cell) {
  return detail::cell_key(cell.x, cell.y) | static_cast<std::uint64_t>(cell.z) << 16U;
}

bool is_finite_box(const OrientedBox& box) {
  return std::isfinite(box.centre.sum() + box.yaw + box.length + box.width + box.height);
}

}  // namespace

struct OccupancyMap::State {
  explicit State(const OccupancyMapOptions& given)
      : options(given), origin(given.origin.value_or(Vector3::Zero())), tree(given.resolution) {}

  /// A point of the world, in cells from the octree's corner.
  Vector3 place_of(const Vector3& point) const {
    return ((point - origin) / options.resolution).array() + kHalfSpan;
  }

  void check(const Pose3& pose, const TrackingResult& objects, const std::optional<Twist>& velocity) const;
  void list_movers(const TrackingResult& objects);
  bool is_on_mover(const Vector3& point) const;
  double sensor_height(const GroundResult& ground, const Pose3& pose);
  OccupancyUpdate mark_scan(const Pose3& pose);
  float updated(const Cell3& cell, unsigned marks, float log_odds);
  void vacate(const OrientedBox& box);

  OccupancyMapOptions options;
  Vector3 origin;
  detail::Octree tree;
  tsl::robin_set<std::uint64_t, detail::CellHash> ground_cells;
  detail::Trails trails;
  std::optional<double> last_time;
  Pose3 last_pose = Pose3::Identity();

  // Of the scan that is being added:
  Scan scan;
  GridGround ground_stage;
  std::vector<BoxFrame> movers;
  std::vector<double> drops;
  detail::CellIndex<detail::Cell3> ray_ends;
  ScanCells cells;
};

void OccupancyMap::State::check(const Pose3& pose, const TrackingResult& objects,
                                const std::optional<Twist>& velocity) const {
  if (!std::isfinite(objects.time) || !pose.matrix().allFinite() ||
      (velocity && !(velocity->linear + velocity->angular).allFinite())) {
    throw Error("OccupancyMap: the scan's time, pose or velocity is not finite");
  }
  if (last_time && objects.time <= *last_time) {
    throw Error("OccupancyMap: time must move forward, but the tracks at " + detail::to_text(objects.time) +
                " s follow those at " + detail::to_text(*last_time) + " s");
  }
  for (const Track& track : objects.tracks) {
    if (!is_finite_box(track.box) || !track.velocity.allFinite()) {
      throw Error("OccupancyMap: the box or velocity of track " + std::to_string(track.id) +
                  " is not finite");
    }
  }
}

void OccupancyMap::State::list_movers(const TrackingResult& objects) {
  movers.clear();
  for (const Track& track : objects.tracks) {
    if (!track.moving) continue;
    OrientedBox box = track.box;
    box.length += 2.0 * (kBoxMargin + kHalfSweep * track.velocity.norm());
    box.width += 2.0 * kBoxMargin;
    box.height += 2.0 * kBoxMargin;
    movers.emplace_back(box);
  }
}

bool OccupancyMap::State::is_on_mover(const Vector3& point) const {
  return std::any_of(movers.begin(), movers.end(), [&](const BoxFrame& box) {
    return std::abs(point.x() - box.centre.x()) < box.radius && box.outside(point) < 0.0;
  });
}

/// Above the ground, most of whose points are near; zero if there is none.
double OccupancyMap::State::sensor_height(const GroundResult& ground, const Pose3& pose) {
  constexpr std::size_t kStride = 7;
  drops.clear();
  for (std::size_t i = 0; i < scan.size(); i += kStride) {
    if (ground.classes[i] != PointClass::ground) continue;
    drops.push_back(-pose.linear().row(2).dot(Vector3(scan[i].x, scan[i].y, scan[i].z)));
  }
  if (drops.empty()) return 0.0;
  const auto middle = drops.begin() + static_cast<std::ptrdiff_t>(drops.size() / 2);
  std::nth_element(drops.begin(), middle, drops.end());
  return *middle;
}

OccupancyUpdate OccupancyMap::State::mark_scan(const Pose3& pose) {
  const GroundResult& ground = ground_stage.segment(scan);
  const double height = sensor_height(ground, pose);
  const double clearance = std::min(kClearance * options.resolution, height / 2.0);
  const Vector3 sensor = place_of(pose.translation());
  const bool sensor_inside = is_in_octree(sensor);
  OccupancyUpdate update;
  update.dropped_points = ground.dropped_points;
  cells.clear();
  ray_ends.clear();
  for (std::size_t i = 0; i < scan.size(); ++i) {
    const bool is_ground = ground.classes[i] == PointClass::ground;
    if (!is_ground && ground.classes[i] != PointClass::obstacle) continue;
    const Vector3 offset = pose.linear() * Vector3(scan[i].x, scan[i].y, scan[i].z);
    const double range = offset.norm();
    if (range <= options.min_range) continue;
    const Vector3 ray = offset / options.resolution;
    double share = std::min(1.0, options.max_range / range);
    const Vector3 end = sensor + share * ray;
    if (!sensor_inside || !is_in_octree(end)) {
      ++update.outside_points;
      continue;
    }
    if (is_on_mover(pose.translation() + offset)) {
      ++update.moving_points;
    } else if (range <= options.max_range) {
      cells.mark(detail::cell_at(end), is_ground ? ScanCells::kGround : ScanCells::kHit);
    }
    // One ray serves all points that end in the same column of two by two cells.
    const std::size_t known = ray_ends.size();
    ray_ends.make_room(1);
    if (ray_ends.insert(detail::cell_at({end.x() / 2.0, end.y() / 2.0, end.z()})) != known) continue;
    // A flat ray runs inside the ground's cells for metres before it lands.
    const double end_height = ground.heights[i];
    if (height > 0.0 && end_height < clearance) {
      share = std::min(share, (height - clearance) / (height - end_height));
    }
    cells.cross(sensor, share * ray);
  }
  return update;
}

float OccupancyMap::State::updated(const Cell3& cell, unsigned marks, float log_odds) {
  if ((marks & ScanCells::kGround) != 0) {
    ground_cells.insert(packed(cell));
    return tree.getClampingThresMaxLog();
  }
  if ((marks & ScanCells::kHit) != 0) return log_odds + tree.getProbHitLog();
  if (log_odds > 0.0F && ground_cells.count(packed(cell)) > 0) return log_odds;
  return log_odds + tree.getProbMissLog();
}

/// Frees the occupied cells of a box, but for the ground under it.
void OccupancyMap::State::vacate(const OrientedBox& box) {
  const BoxFrame frame(box);
  const double margin = kBoxMargin + options.resolution / 2.0;
  const Vector3 reach =
      Vector3(frame.reach({1.0, 0.0}), frame.reach({0.0, 1.0}), frame.half.z()).array() + 1.5 * margin;
  const auto corner = [&](const Vector3& point) {
    return octree_key(detail::cell_at(place_of(point).cwiseMax(0.0).cwiseMin(2.0 * kHalfSpan - 1.0)));
  };
  const octomap::OcTreeKey low = corner(box.centre - reach);
  const octomap::OcTreeKey high = corner(box.centre + reach);
  const double highest_ground = box.centre.z() - frame.half.z() + kGroundRelief;
  for (Cell3 cell{low[0], 0, 0}; cell.x <= high[0]; ++cell.x) {
    for (cell.y = low[1]; cell.y <= high[1]; ++cell.y) {
      for (cell.z = low[2]; cell.z <= high[2]; ++cell.z) {
        const Vector3 from_centre = Vector3(cell.x, cell.y, cell.z).array() + (0.5 - kHalfSpan);
        const Vector3 centre = origin + options.resolution * from_centre;
        if (frame.outside(centre) > margin) continue;
        const octomap::OcTreeNode* node = tree.search(octree_key(cell));
        if (node == nullptr || !tree.isNodeOccupied(node)) continue;
        if (centre.z() < highest_ground && ground_cells.count(packed(cell)) > 0) continue;
        ground_cells.erase(packed(cell));
        tree.setNodeValue(octree_key(cell), tree.getProbMissLog());
      }
    }
  }
}

OccupancyMap::OccupancyMap(const OccupancyMapOptions& options) : state_(detail::Pimpl<State>::make(options)) {
  detail::OptionCheck("OccupancyMapOptions")
      .between("resolution", options.resolution, 0.01, 10.0)
      .at_least("min_range", options.min_range, 0.0)
      .positive("max_range", options.max_range)
      .at_least("max_range", options.max_range, options.min_range)
      .finite("origin", state_->origin.sum());
}

OccupancyUpdate OccupancyMap::add_scan(CloudView scan, const Pose3& T_world_sensor,
                                       const TrackingResult& objects,
                                       const std::optional<Twist>& sensor_velocity) {
  State& s = *state_;
  s.check(T_world_sensor, objects, sensor_velocity);
  const Twist since_last =
      s.last_time ? twist_between(s.last_pose, T_world_sensor, objects.time - *s.last_time) : Twist{};
  deskew(scan, sensor_velocity.value_or(since_last), s.scan);
  if (!s.last_time && !s.options.origin) {
    // Adding zero turns -0 into 0.
    s.origin = (T_world_sensor.translation() / kOriginStep).array().round() * kOriginStep + 0.0;
  }
  s.list_movers(objects);
  const OccupancyUpdate update = s.mark_scan(T_world_sensor);
  for (const OrientedBox& box : s.trails.update(objects)) s.vacate(box);
  s.tree.update(s.cells, [&](const Cell3& cell, unsigned marks, float log_odds) {
    return s.updated(cell, marks, log_odds);
  });
  s.last_time = objects.time;
  s.last_pose = T_world_sensor;
  return update;
}

Occupancy OccupancyMap::at(const Vector3& point) const {
  const Vector3 place = state_->place_of(point);
  if (!is_in_octree(place)) return Occupancy::unknown;
  const octomap::OcTreeNode* node = state_->tree.search(octree_key(detail::cell_at(place)));
  if (node == nullptr) return Occupancy::unknown;
  return state_->tree.isNodeOccupied(node) ? Occupancy::occupied : Occupancy::free;
}

Vector3 OccupancyMap::origin() const { return state_->origin; }

void OccupancyMap::save(const std::filesystem::path& path) const {
  octomap::OcTree tree(state_->tree);
  if (tree.size() > 0) {
    tree.toMaxLikelihood();
    tree.prune();
  }
  // OctoMap's own writer prints, rounds the resolution and has no place for the origin.
  const Vector3& origin = state_->origin;
  std::ostringstream bytes;
  bytes.imbue(std::locale::classic());
  bytes << std::setprecision(15) << "# Octomap OcTree binary file\n# origin " << origin.x() << ' '
        << origin.y() << ' ' << origin.z() << "\nid OcTree\nsize " << tree.size() << "\nres "
        << tree.getResolution() << "\ndata\n";
  if (tree.size() > 0) tree.writeBinaryNode(bytes, tree.getRoot());
  detail::write_file(path, bytes.str());
}

}  // namespace waymark
