#include "simulation/ray_caster.hpp"

#include <algorithm>
#include <utility>

#include "simulation/intersection.hpp"

namespace waymark::simulation {
namespace {

using Eigen::Matrix3f;
using Eigen::Vector3f;

constexpr std::size_t kSectors = 48;  // shapes are culled, and the exact pose is taken, this often in a turn
constexpr float kMinRange = 0.9F;     // m, below which the sensors report nothing
constexpr float kAsphaltIntensity = 14;

/// A shape as seen from the sweep's anchor.
struct Target {
  const Shape* shape;
  Vector3f centre;
  Matrix3f to_unit;
  float radius;
  float nearest;  // m, no point of it is closer to the anchor

  /// Half its extent along a unit vector.
  float reach(const Vector3f& axis) const { return (shape->half_axes.transpose() * axis).cwiseAbs().sum(); }
};

/// A target that a sector may see, and the beams that may see it.
struct Candidate {
  const Target* target;
  float near;  // m, the least distance along any beam
  std::size_t first_ring, end_ring;
};

/// The sensor at one time, seen from the anchor.
struct Frame {
  Matrix3f rotation;
  Vector3f origin;
};

/// A column's rays, the normal of their plane, and their time.
struct Column {
  Fan fan;
  Vector3f left;
  float time;
};

class Caster {
 public:
  Caster(Lidar lidar, const SensorPath& path, const Terrain& terrain, Random random)
      : lidar_(std::move(lidar)),
        path_(path),
        anchor_(path(0).translation()),
        ground_(terrain, anchor_),
        random_(random),
        limits_(lidar_.slopes.size()),
        distances_(lidar_.slopes.size()),
        hits_(lidar_.slopes.size()) {
    set_limits();
  }

  Sweep cast(const std::vector<Shape>& shapes) {
    const std::size_t columns = lidar_.cosines.size();
    Sweep sweep;
    sweep.T_world_sensor = path_(0);
    sweep.scan.fields = {true, !lidar_.solid_state, lidar_.duration > 0};
    sweep.scan.points.reserve(columns * limits_.size());
    sweep.labels.reserve(columns * limits_.size());
    prepare(shapes);
    // The beams of a solid-state sensor change with each column, and so do the shapes that they may hit.
    const std::size_t sectors = lidar_.solid_state ? columns : kSectors;
    for (std::size_t sector = 0; sector < sectors; ++sector) {
      const std::size_t first = columns * sector / sectors;
      const std::size_t end = columns * (sector + 1) / sectors;
      if (lidar_.solid_state) {
        lidar_.aim(first, random_);
        set_limits();
      }
      if (first < end) cast_sector(first, end - 1, sweep);
    }
    return sweep;
  }

 private:
  void set_limits() {
    for (std::size_t ring = 0; ring < limits_.size(); ++ring)
      limits_[ring] = lidar_.max_range / lidar_.secants[ring];
  }

  /// Sorts the shapes from near to far, so that most of those that are hidden are never intersected.
  void prepare(const std::vector<Shape>& shapes) {
    targets_.reserve(shapes.size());
    for (const Shape& shape : shapes) {
      const Vector3f centre = (shape.centre - anchor_).cast<float>();
      const Vector3f half = shape.half_axes.colwise().norm();
      const Matrix3f to_unit = half.cwiseAbs2().cwiseInverse().asDiagonal() * shape.half_axes.transpose();
      const float nearest = (((to_unit * centre).array().abs() - 1).max(0.0F) * half.array()).matrix().norm();
      targets_.push_back({&shape, centre, to_unit, shape.radius(), nearest});
    }
    std::sort(targets_.begin(), targets_.end(), [](const Target& a, const Target& b) {
      return a.nearest != b.nearest ? a.nearest < b.nearest : a.shape < b.shape;
    });
  }

  float time_of(std::size_t column) const {
    const double share = (static_cast<double>(column) + 0.5) / static_cast<double>(lidar_.cosines.size());
    return static_cast<float>(lidar_.duration * (share - 0.5));
  }

  Frame frame_of(std::size_t column) const {
    const Pose3 pose = path_(time_of(column));
    return {pose.linear().cast<float>(), (pose.translation() - anchor_).cast<float>()};
  }

  Column column_of(std::size_t index, const Frame& frame) const {
    const float c = lidar_.cosines[index];
    const float s = lidar_.sines[index];
    const Matrix3f& axes = frame.rotation;
    return {{frame.origin, c * axes.col(0) + s * axes.col(1), axes.col(2)},
            c * axes.col(1) - s * axes.col(0),
            time_of(index)};
  }

  void cast_sector(std::size_t first, std::size_t last, Sweep& sweep) {
    const Frame from = frame_of(first);
    const Frame to = frame_of(last);
    cull(column_of(first, from), column_of(last, to));
    for (std::size_t index = first; index <= last; ++index) {
      const float share =
          static_cast<float>(index - first) / static_cast<float>(std::max<std::size_t>(last - first, 1));
      const Column column = column_of(index, {from.rotation + share * (to.rotation - from.rotation),
                                              from.origin + share * (to.origin - from.origin)});
      distances_ = limits_;
      std::fill(hits_.begin(), hits_.end(), nullptr);
      for (const Candidate& candidate : candidates_) hit_shape(column, candidate);
      hit_ground(column.fan);
      emit(index, column.time, sweep);
    }
  }

  static Vector3f offset_of(const Target& target, const Column& column) {
    return target.centre + column.time * target.shape->velocity - column.fan.origin;
  }

  /// Keeps the targets that lie between the planes of a sector's first and last column.
  void cull(const Column& first, const Column& last) {
    candidates_.clear();
    for (const Target& target : targets_) {
      const Vector3f from_first = offset_of(target, first);
      const float before = from_first.dot(first.left);
      if (before > target.radius) continue;
      const float after = -offset_of(target, last).dot(last.left);
      if (after > target.radius || before > target.reach(first.left) || after > target.reach(last.left))
        continue;
      add_candidate(target, first, last);
    }
  }

  void add_candidate(const Target& target, const Column& first, const Column& last) {
    float near = INFINITY, far = -INFINITY, low = INFINITY, high = -INFINITY;
    for (const Column* column : {&first, &last}) {
      const Vector3f offset = offset_of(target, *column);
      const float out = offset.dot(column->fan.outward), depth = target.reach(column->fan.outward);
      const float up = offset.dot(column->fan.up), height = target.reach(column->fan.up);
      near = std::min(near, out - depth);
      far = std::max(far, out + depth);
      low = std::min(low, up - height);
      high = std::max(high, up + height);
    }
    if (far <= 0) return;
    constexpr float kBulge = 1.01F;  // the columns in between see a little farther than those at the ends
    far *= kBulge;
    near = std::max(near / kBulge, 1e-3F);
    const std::vector<float>& slopes = lidar_.slopes;
    const auto lowest = std::lower_bound(slopes.begin(), slopes.end(), low / (low < 0 ? near : far));
    const auto end = std::upper_bound(lowest, slopes.end(), high / (high > 0 ? near : far));
    if (lowest == end) return;
    candidates_.push_back({&target, near, static_cast<std::size_t>(lowest - slopes.begin()) / 4 * 4,
                           static_cast<std::size_t>(end - slopes.begin())});
  }

  static Quad quad_at(const std::vector<float>& values, std::size_t ring) { return Quad::Map(&values[ring]); }

  void hit_shape(const Column& column, const Candidate& candidate) {
    std::size_t ring = candidate.first_ring;
    while (ring < candidate.end_ring && quad_at(distances_, ring).maxCoeff() < candidate.near) ring += 4;
    if (ring >= candidate.end_ring) return;
    const Target& target = *candidate.target;
    const Vector3f offset = offset_of(target, column);
    if (std::abs(offset.dot(column.left)) > target.reach(column.left)) return;

    const Fan fan{-(target.to_unit * offset), target.to_unit * column.fan.outward,
                  target.to_unit * column.fan.up};
    for (; ring < candidate.end_ring; ring += 4) {
      const Passage passage = through(target.shape->form, fan, quad_at(lidar_.slopes, ring));
      const Quad end = passage.exit.min(quad_at(distances_, ring));
      if ((end - passage.entry).maxCoeff() <= 0) continue;
      for (int i = 0; i < 4; ++i) stop_ray(ring + i, *target.shape, passage.entry[i], end[i]);
    }
  }

  /// Ends a ray at a solid's surface, or at a random depth in foliage. A ray leaves a solid that it starts
  /// in.
  void stop_ray(std::size_t ring, const Shape& shape, float entry, float end) {
    if (entry >= end) return;
    if (shape.material.free_path > 0) {
      entry = std::max(entry, 0.0F) -
              shape.material.free_path * std::log(static_cast<float>(1 - random_.uniform()));
    }
    if (entry <= 0 || entry >= end) return;
    distances_[ring] = entry;
    hits_[ring] = &shape;
  }

  void hit_ground(const Fan& fan) {
    for (std::size_t ring = 0; ring < limits_.size(); ring += 4) {
      const Quad limit = quad_at(distances_, ring);
      const Quad distance = ground_.distance(fan, quad_at(lidar_.slopes, ring), limit);
      for (int i = 0; i < 4; ++i) hits_[ring + i] = distance[i] < limit[i] ? &asphalt_ : hits_[ring + i];
      Quad::Map(&distances_[ring]) = distance;
    }
  }

  void emit(std::size_t column, float time, Sweep& sweep) {
    const float c = lidar_.cosines[column];
    const float s = lidar_.sines[column];
    for (const std::uint16_t ring : lidar_.firing_order) {
      const Shape* hit = hits_[ring];
      if (hit == nullptr) continue;
      // One draw serves the whole point. The sum of four bytes is nearly normal, with this mean and sigma.
      const std::uint64_t bits = random_.bits();
      const auto field = [bits](unsigned shift, unsigned mask) {
        return static_cast<int>((bits >> shift) & mask);
      };
      const int sum = field(0, 255) + field(8, 255) + field(16, 255) + field(24, 255);
      const float normal = static_cast<float>(sum - 510) * (1 / 147.8F);
      const float range = distances_[ring] * lidar_.secants[ring] + lidar_.range_sigma * normal;
      if (static_cast<float>(field(32, 0xFFFF)) < lidar_.dropout * 0x10000 || range < kMinRange) continue;
      const float shade = 0.75F + static_cast<float>(field(48, 255)) * (0.25F / 255);
      const float distance = range / lidar_.secants[ring];
      ScanPoint& point = sweep.scan.points.emplace_back();
      point.x = distance * c;
      point.y = distance * s;
      point.z = distance * lidar_.slopes[ring];
      point.intensity = static_cast<float>(static_cast<int>(hit->material.intensity * shade));
      point.ring = lidar_.solid_state ? 0 : ring;
      point.time = time;
      sweep.labels.push_back(hit->label);
    }
  }

  Lidar lidar_;
  const SensorPath& path_;
  Vector3 anchor_;  // the origin of all floats: the sensor at the middle of the sweep
  LocalTerrain ground_;
  Shape asphalt_{Form::box, {kAsphaltIntensity}, kGround};
  Random random_;
  std::vector<Target> targets_;
  std::vector<Candidate> candidates_;
  std::vector<float> limits_;     // for each ring, the distance at which the sensor's range ends
  std::vector<float> distances_;  // for each ring of the current column, to the nearest hit so far
  std::vector<const Shape*> hits_;
};

}  // namespace

Sweep cast_sweep(const Lidar& lidar, const SensorPath& path, const Terrain& terrain,
                 const std::vector<Shape>& shapes, Random random) {
  return Caster(lidar, path, terrain, random).cast(shapes);
}

}  // namespace waymark::simulation
