#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include <waymark/registration/detail/levelled_cloud.hpp>

namespace waymark::detail::registration {

/// How many of the source's obstacle points agree with a pose, and with that pose shifted sideways.
struct HitCounts {
  int observed = 0;                ///< points that fall where the target has any
  int hits = 0;                    ///< points that lie on an obstacle of the target
  double mean_shifted_hits = 0.0;  ///< over all directions: what chance gives
  int max_shifted_hits = 0;        ///< in the weakest direction, as along a wall

  /// The hits that neither chance nor long walls account for.
  double evidence() const { return hits - (mean_shifted_hits + max_shifted_hits) / 2.0; }
};

/// The target's obstacles and terrain, in its level frame. They are dense rasters so that a shifted pose
/// costs a fixed offset in memory, and no look-up of its own.
class TargetRaster {
 public:
  WAYMARK_API void build(const LevelledCloud& target, double range);

  /// Completes a planar pose with the height and tilt that lay the source's ground on the target's. `z` is
  /// the first guess of the height.
  WAYMARK_API Pose3 lay_on_ground(const Pose2& pose, double z,
                                  const std::vector<ScanPoint>& source_ground) const;

  WAYMARK_API HitCounts count_hits(const Pose3& pose, const std::vector<ScanPoint>& source_obstacles) const;

 private:
  static constexpr float kCellSize = 0.25F;    // m, for obstacles
  static constexpr float kLayerHeight = 0.4F;  // m; the 16 layers of a cell wrap around
  static constexpr float kTileSize = 2.0F;     // m, for the terrain and for what the target observed
  static constexpr float kMargin = 4.0F;       // m beyond the range, for shifted poses

  struct Tile {
    float ground_sum = 0.0F;
    int ground_points = 0;
    bool observed = false;
  };

  WAYMARK_API static std::uint16_t layer_bit(float z);

  bool covers(float x, float y) const { return std::abs(x) < range_ && std::abs(y) < range_; }
  std::size_t index_of(float coordinate, float size) const {
    return static_cast<std::size_t>(static_cast<int>((coordinate + range_ + kMargin) / size));
  }
  std::size_t cell_at(float x, float y) const {
    return index_of(y, kCellSize) * cells_across_ + index_of(x, kCellSize);
  }
  std::size_t tile_at(float x, float y) const {
    return index_of(y, kTileSize) * tiles_across_ + index_of(x, kTileSize);
  }

  float range_ = 0.0F;
  std::size_t cells_across_ = 0;
  std::size_t tiles_across_ = 0;
  std::vector<std::uint16_t> layers_;  ///< for each cell, a bit for each layer that is near an obstacle
  std::vector<Tile> tiles_;
};

}  // namespace waymark::detail::registration

#if WAYMARK_DEFINES(registration)
#include <algorithm>
#include <array>
#include <cmath>

#include <waymark/core/detail/buffers.hpp>

namespace waymark::detail::registration {

std::uint16_t TargetRaster::layer_bit(float z) {
  constexpr float kOffset = 4096.0F;  // layers; makes the number positive
  const auto layer = static_cast<unsigned>(std::clamp(z / kLayerHeight + kOffset, 0.0F, 2.0F * kOffset));
  return static_cast<std::uint16_t>(1U << (layer % 16U));
}

void TargetRaster::build(const LevelledCloud& target, double range) {
  range_ = static_cast<float>(range);
  cells_across_ = static_cast<std::size_t>(2.0F * (range_ + kMargin) / kCellSize) + 1;
  tiles_across_ = static_cast<std::size_t>(2.0F * (range_ + kMargin) / kTileSize) + 1;
  layers_.clear();
  tiles_.clear();
  resize_warm(layers_, cells_across_ * cells_across_);
  resize_warm(tiles_, tiles_across_ * tiles_across_);
  for (const ScanPoint& p : target.ground_points) {
    Tile& tile = tiles_[tile_at(p.x, p.y)];
    tile = {tile.ground_sum + p.z, tile.ground_points + 1, true};
  }
  // A point marks the four nearest cells, and the layers above and below: beams are far apart in height.
  for (const ScanPoint& p : target.obstacles) {
    tiles_[tile_at(p.x, p.y)].observed = true;
    const std::size_t first = cell_at(p.x - kCellSize / 2, p.y - kCellSize / 2);
    const auto bits = static_cast<std::uint16_t>(layer_bit(p.z - kLayerHeight) | layer_bit(p.z) |
                                                 layer_bit(p.z + kLayerHeight));
    for (const std::size_t cell : {first, first + 1, first + cells_across_, first + cells_across_ + 1})
      layers_[cell] |= bits;
  }
}

/// Fits a plane to the difference of the two terrains, by reweighted least squares with a Cauchy loss.
Pose3 TargetRaster::lay_on_ground(const Pose2& pose, double z,
                                  const std::vector<ScanPoint>& source_ground) const {
  constexpr std::array<double, 3> kLossScales = {2.0, 0.5, 0.2};  // m, one for each iteration
  // Weak priors, for terrains that hardly overlap.
  constexpr double kHeightPrior = 0.01;  // points
  constexpr double kSlopePrior = 20.0;   // points times m^2

  const Matrix2 rotation = pose.rotation();
  Vector3 plane(z, 0.0, 0.0);  // the rise at the source's origin, and its slopes
  for (const double scale : kLossScales) {
    Matrix3 information = Vector3(kHeightPrior, kSlopePrior, kSlopePrior).asDiagonal();
    Vector3 right_side(kHeightPrior * z, 0.0, 0.0);
    for (const ScanPoint& p : source_ground) {
      const Vector2 arm = rotation * Vector2(p.x, p.y);
      const auto x = static_cast<float>(arm.x() + pose.x), y = static_cast<float>(arm.y() + pose.y);
      if (!covers(x, y)) continue;
      const Tile& tile = tiles_[tile_at(x, y)];
      if (tile.ground_points == 0) continue;
      const Vector3 terms(1.0, arm.x(), arm.y());
      const double rise = tile.ground_sum / static_cast<float>(tile.ground_points) - p.z;
      const double residual = (rise - terms.dot(plane)) / scale;
      const double weight = 1.0 / (1.0 + residual * residual);
      information += weight * terms * terms.transpose();
      right_side += weight * rise * terms;
    }
    plane = information.inverse() * right_side;
  }
  Pose3 laid = to_pose3(pose, plane[0]);
  laid.linear() = rotation_exp({plane[2], -plane[1], 0.0}) * laid.linear();
  return laid;
}

HitCounts TargetRaster::count_hits(const Pose3& pose, const std::vector<ScanPoint>& source_obstacles) const {
  constexpr std::size_t kDirections = 24;  // so many that one of them runs along any wall
  constexpr double kShift = 5.0;           // cells
  std::array<std::ptrdiff_t, kDirections> offsets{};
  for (std::size_t s = 0; s < kDirections; ++s) {
    const double angle = 2.0 * kPi * static_cast<double>(s) / kDirections;
    offsets[s] = std::lround(kShift * std::sin(angle)) * static_cast<std::ptrdiff_t>(cells_across_) +
                 std::lround(kShift * std::cos(angle));
  }
  const Eigen::Matrix3f rotation = pose.linear().cast<float>();
  const Eigen::Vector3f translation = pose.translation().cast<float>();
  std::array<int, kDirections> shifted_hits{};
  HitCounts counts;
  for (const ScanPoint& point : source_obstacles) {
    const Eigen::Vector3f p = rotation * Eigen::Vector3f(point.x, point.y, point.z) + translation;
    if (!covers(p.x(), p.y())) continue;
    const std::uint16_t* cell = &layers_[cell_at(p.x(), p.y())];
    const std::uint16_t bit = layer_bit(p.z());
    const bool hit = (*cell & bit) != 0;
    counts.hits += static_cast<int>(hit);
    counts.observed += static_cast<int>(hit || tiles_[tile_at(p.x(), p.y())].observed);
    for (std::size_t s = 0; s < kDirections; ++s)
      shifted_hits[s] += static_cast<int>((cell[offsets[s]] & bit) != 0);
  }
  for (const int hits : shifted_hits) {
    counts.mean_shifted_hits += hits / static_cast<double>(kDirections);
    counts.max_shifted_hits = std::max(counts.max_shifted_hits, hits);
  }
  return counts;
}

}  // namespace waymark::detail::registration
#endif
