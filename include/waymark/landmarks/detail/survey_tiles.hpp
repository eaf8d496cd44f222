#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/cell_index.hpp>
#include <waymark/core/detail/finite.hpp>
#include <waymark/landmarks/landmark_map.hpp>

// A survey cloud is processed in overlapping square tiles, so that memory does not grow with its extent.
namespace waymark::detail::survey {

inline constexpr double kMillimetre = 1e-3;
inline constexpr std::int64_t kTileMargin = 6000;  // mm: enough to find the ground under the border
inline constexpr std::int32_t kVoxelSide = 50;     // mm

/// Column and row of a tile.
using TileKey = std::pair<std::int32_t, std::int32_t>;

/// Millimetres from the corner of a tile's margin. Whole numbers add up the same in any order.
struct TilePoint {
  std::int32_t x, y, z;
};

struct Tile {
  TileKey key;
  std::vector<TilePoint> points;
};

/// Sorts points into tiles. A point near a border also goes into the margins of the tiles beyond it.
class TileBins {
 public:
  WAYMARK_API explicit TileBins(double tile_size);

  WAYMARK_API void add(CloudView cloud);

  /// By rising key. The caller may take their points away. The pointers last until the next `add`.
  WAYMARK_API std::vector<Tile*> sorted_tiles();

  WAYMARK_API std::size_t points_held() const;
  std::size_t dropped_points() const { return dropped_points_; }

 private:
  std::int64_t side_;  ///< mm
  CellMap<std::uint64_t, Tile> tiles_;
  std::size_t dropped_points_ = 0;
};

/// Averages a tile's points in voxels. Memory grows with the space that they fill, not with their number.
class TileVoxels {
 public:
  WAYMARK_API void add(const std::vector<TilePoint>& points);

  /// The centroids in metres, column by column. Frees the voxels.
  WAYMARK_API Cloud take_centroids();

 private:
  struct Sum {
    std::int64_t x = 0, y = 0, z = 0, count = 0;
  };

  CellMap<std::uint64_t, Sum> sums_;
};

/// Collects the landmarks of one tile after another, and joins those that two tiles share.
class TileStitcher {
 public:
  WAYMARK_API explicit TileStitcher(double tile_size);

  /// m: the side of a tile with its margins.
  double span() const { return static_cast<double>(side_ + 2 * kTileMargin) * kMillimetre; }

  /// Takes landmarks in the tile's frame, and drops those of its margin. Keys must rise from call to call.
  WAYMARK_API void add(const TileKey& key, const std::vector<Landmark>& found);

  /// In the cloud's frame.
  std::vector<Landmark> take_landmarks() { return std::move(landmarks_); }

 private:
  struct AtBorder {
    std::size_t landmark;
    TileKey tile;
  };

  WAYMARK_API void add_one(const TileKey& key, Landmark landmark);

  std::int64_t side_;  ///< mm
  std::vector<Landmark> landmarks_;
  std::vector<AtBorder> at_border_;
};

}  // namespace waymark::detail::survey

#if WAYMARK_DEFINES(landmarks)
namespace waymark::detail::survey {

inline constexpr double kSeam = 0.25;  // m: both tiles report what is this near to their border

inline std::int64_t floor_divide(std::int64_t a, std::int64_t b) {
  return a / b - static_cast<std::int64_t>(a % b < 0);
}

inline std::int64_t to_millimetres(double metres) { return std::llrint(metres / kMillimetre); }

/// mm, in whole voxels, so that all tiles share one grid.
inline std::int64_t tile_side(double tile_size) {
  return to_millimetres(tile_size) / kVoxelSide * kVoxelSide;
}

TileBins::TileBins(double tile_size) : side_(tile_side(tile_size)) {}

void TileBins::add(CloudView cloud) {
  constexpr double kMaxXy = 1e8, kMaxZ = 1e5;  // m: no place on Earth has greater coordinates
  const std::int64_t span = side_ + 2 * kTileMargin;
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    const CloudPoint p = cloud[i];
    if (!(is_less(std::abs(p.x), kMaxXy) && is_less(std::abs(p.y), kMaxXy) &&
          is_less(std::abs(p.z), kMaxZ))) {
      ++dropped_points_;
      continue;
    }
    const std::int64_t x = to_millimetres(p.x) + kTileMargin, y = to_millimetres(p.y) + kTileMargin;
    const auto z = static_cast<std::int32_t>(to_millimetres(p.z));
    for (std::int64_t column = floor_divide(x, side_); x - column * side_ < span; --column) {
      for (std::int64_t row = floor_divide(y, side_); y - row * side_ < span; --row) {
        const TileKey key(static_cast<std::int32_t>(column), static_cast<std::int32_t>(row));
        Tile& tile = tiles_[cell_key(key.first, key.second)];
        tile.key = key;
        tile.points.push_back(
            {static_cast<std::int32_t>(x - column * side_), static_cast<std::int32_t>(y - row * side_), z});
      }
    }
  }
}

std::vector<Tile*> TileBins::sorted_tiles() {
  std::vector<Tile*> sorted(tiles_.size());
  for (std::size_t i = 0; i < sorted.size(); ++i) sorted[i] = &tiles_.value(i);
  std::sort(sorted.begin(), sorted.end(), [](const Tile* a, const Tile* b) { return a->key < b->key; });
  return sorted;
}

std::size_t TileBins::points_held() const {
  std::size_t count = 0;
  for (const Tile& tile : tiles_) count += tile.points.size();
  return count;
}

void TileVoxels::add(const std::vector<TilePoint>& points) {
  for (const TilePoint& p : points) {
    // A tile is less than 2^15 voxels wide, so x and y share one half of the key.
    const auto level = static_cast<std::int32_t>(floor_divide(p.z, kVoxelSide));
    Sum& sum = sums_[cell_key((p.x / kVoxelSide) << 16 | p.y / kVoxelSide, level)];
    sum.x += p.x, sum.y += p.y, sum.z += p.z, ++sum.count;
  }
}

Cloud TileVoxels::take_centroids() {
  std::vector<std::pair<std::uint64_t, const Sum*>> order(sums_.size());
  for (std::size_t i = 0; i < order.size(); ++i) order[i] = {sums_.cell(i), &sums_.value(i)};
  std::sort(order.begin(), order.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
  Cloud centroids;
  centroids.points.reserve(order.size());
  for (const auto& [key, sum] : order) {
    // Half a millimetre up keeps a centroid off the faces of its voxel, where rounding would decide.
    const auto mean = [count = static_cast<double>(sum->count)](std::int64_t total) {
      return (static_cast<double>(total) / count + 0.5) * kMillimetre;
    };
    centroids.points.push_back({mean(sum->x), mean(sum->y), mean(sum->z)});
  }
  sums_ = {};
  return centroids;
}

/// Cuts a landmark down to the square of this half side about `centre`; false if nothing is left.
inline bool clip_to_square(Landmark& landmark, const Vector2& centre, double half) {
  const Vector2 offset = landmark.position - centre;
  if (landmark.kind != LandmarkKind::wall) return offset.cwiseAbs().maxCoeff() <= half;
  const Vector2 tangent = landmark.tangent();
  double from = -landmark.length / 2.0, to = landmark.length / 2.0;
  for (const int axis : {0, 1}) {
    const double rate = std::abs(tangent[axis]) < 1e-12 ? 1e-12 : tangent[axis];
    const double a = (-half - offset[axis]) / rate, b = (half - offset[axis]) / rate;
    from = std::max(from, std::min(a, b));
    to = std::min(to, std::max(a, b));
  }
  landmark.position += tangent * ((from + to) / 2.0);
  landmark.length = to - from;
  return landmark.length > 2.0 * kSeam;  // Less than this is all in the next tile.
}

/// Extends `kept` to cover `other`, if they are one landmark that two tiles saw.
inline bool join_across_border(Landmark& kept, const Landmark& other) {
  constexpr double kMaxBend = 0.04;  // m from the joined wall to the ends of its parts
  if (kept.kind != other.kind) return false;
  const Vector2 apart = other.position - kept.position;
  if (kept.kind != LandmarkKind::wall) return apart.norm() < kSeam / 2.0;
  if (apart.norm() > (kept.length + other.length) / 2.0) return false;
  const auto end_of = [](const Landmark& wall, double side) -> Vector2 {
    return wall.position + wall.tangent() * (side * wall.length / 2.0);
  };
  Vector2 ends[] = {end_of(kept, -1), end_of(kept, 1), end_of(other, -1), end_of(other, 1)};
  const Vector2 tangent = kept.tangent();
  std::sort(ends, ends + 4,
            [&](const Vector2& a, const Vector2& b) { return tangent.dot(a) < tangent.dot(b); });
  const Landmark whole = make_wall(ends[0], ends[3]);
  if (whole.length > LandmarkMap::kMaxWallLength) return false;
  for (const Vector2& end : ends) {
    if (std::abs(whole.normal().dot(end - whole.position)) > kMaxBend) return false;
  }
  if (other.length > kept.length) kept = other;
  kept.position = whole.position;
  kept.direction = whole.direction;
  kept.length = whole.length;
  return true;
}

TileStitcher::TileStitcher(double tile_size) : side_(tile_side(tile_size)) {}

void TileStitcher::add(const TileKey& key, const std::vector<Landmark>& found) {
  const auto is_passed = [&](const AtBorder& b) { return b.tile.first < key.first - 1; };
  at_border_.erase(std::remove_if(at_border_.begin(), at_border_.end(), is_passed), at_border_.end());
  for (const Landmark& landmark : found) add_one(key, landmark);
}

void TileStitcher::add_one(const TileKey& key, Landmark landmark) {
  const double side = static_cast<double>(side_) * kMillimetre;
  const Vector2 corner = Vector2(key.first, key.second) * side;
  const Vector2 centre = corner + Vector2::Constant(side / 2.0);
  landmark.position += corner - Vector2::Constant(kTileMargin * kMillimetre);
  if (!clip_to_square(landmark, centre, side / 2.0 + kSeam)) return;
  const Vector2 extent =
      (landmark.position - centre).cwiseAbs() + landmark.tangent().cwiseAbs() * (landmark.length / 2.0);
  if (extent.maxCoeff() > side / 2.0 - 2.0 * kSeam) {
    for (AtBorder& earlier : at_border_) {
      if (earlier.tile == key || !join_across_border(landmarks_[earlier.landmark], landmark)) continue;
      earlier.tile = key;
      return;
    }
    at_border_.push_back({landmarks_.size(), key});
  }
  landmarks_.push_back(landmark);
}

}  // namespace waymark::detail::survey
#endif
