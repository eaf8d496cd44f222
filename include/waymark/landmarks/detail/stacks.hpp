#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

#include <waymark/core/detail/cell_index.hpp>
#include <waymark/landmarks/detail/slices.hpp>

// A stack is the slices of one landmark, one above the other. Lean is in m sideways for each m up.
namespace waymark::detail::extraction {

struct VerticalExtent {
  int first_row = std::numeric_limits<int>::max();
  int last_row = -1;
  float low_z = std::numeric_limits<float>::max();
  float high_z = std::numeric_limits<float>::lowest();
  float top = 0.0F;       ///< the greatest height above the ground
  float ground_z = 0.0F;  ///< under the lowest slice

  int rows() const { return last_row - first_row + 1; }
  void add(int row, float z, float height) {
    if (row < first_row) first_row = row, ground_z = z - height;
    last_row = std::max(last_row, row);
    low_z = std::min(low_z, z);
    high_z = std::max(high_z, z);
    top = std::max(top, height);
  }
};

/// The slices of a pole or corner, as the sums of a linear regression of their position on z.
struct EdgeStack {
  VerticalExtent extent;
  Point2f origin;  ///< the first slice; sums are taken from here
  Point2f recent;  ///< a running mean of the position, which follows a trunk that leans
  int count = 0;
  int next = -1;  ///< the next stack in the same cell
  Point2f sum{0.0F, 0.0F}, sum_by_z{0.0F, 0.0F}, sum_shot_step{0.0F, 0.0F};
  float sum_z = 0.0F, sum_zz = 0.0F, sum_squares = 0.0F, sum_width = 0.0F, sum_width2 = 0.0F;

  WAYMARK_API void add(const EdgeSlice& slice);
  float size() const { return static_cast<float>(count); }
  float mean_z() const { return sum_z / size(); }
  /// m2: the squared deviations of z, summed; never 0.
  float spread_z() const { return std::max(sum_zz - sum_z * mean_z(), 1e-6F); }
  WAYMARK_API Point2f lean() const;
  /// m2, of a slice around the leaning axis.
  WAYMARK_API float variance() const;
};

/// The slices of a wall, as the normal equations of the plane across = offset + slope * along + lean * z, in
/// a frame along the first slice.
struct WallStack {
  VerticalExtent extent;
  Point2f origin;
  Point2f tangent;
  float from = 0.0F, to = 0.0F;       ///< m: the ends, along the tangent
  float offset = 0.0F, slope = 0.0F;  ///< of an upright plane through the slices so far
  float summed_length = 0.0F;         ///< m, of the slices
  int count = 0;
  Matrix3 normal_matrix = Matrix3::Zero();
  Vector3 right_side = Vector3::Zero();
  double sum_squares = 0.0;

  WAYMARK_API void add(const WallSlice& slice);
  /// Whether the slice overlaps this wall and lies in its plane, give or take a lean of `max_lean`.
  WAYMARK_API bool accepts(const WallSlice& slice, float max_lean) const;
  Point2f normal() const { return {-tangent.y(), tangent.x()}; }
  float mean_z() const { return static_cast<float>(normal_matrix(0, 2) / normal_matrix(0, 0)); }
};

/// Merges slices into stacks. Each result lasts until the next call of the same function.
class SliceStacker {
 public:
  /// Slices must come in order of row.
  WAYMARK_API const std::vector<EdgeStack>& stack_edges(const std::vector<EdgeSlice>& slices);

  /// Slices must come longest first. Only those of `min_length` start a stack.
  WAYMARK_API const std::vector<WallStack>& stack_walls(const std::vector<WallSlice>& slices,
                                                        float min_length, float max_lean);

 private:
  /// The line of a wall's first slice, packed so that most walls are ruled out quickly.
  struct Line {
    Point2f normal;
    float offset;
  };
  struct Cell {
    int first_stack = -1;
  };

  std::vector<EdgeStack> edges_;
  CellMap<std::uint64_t, Cell> cells_;  ///< by the edges' first slices
  std::vector<WallStack> walls_;
  std::vector<Line> lines_;  ///< by wall
};

}  // namespace waymark::detail::extraction

#if WAYMARK_DEFINES(landmarks)
namespace waymark::detail::extraction {

void EdgeStack::add(const EdgeSlice& slice) {
  constexpr float kRecentSlices = 4.0F;
  if (count++ == 0) origin = recent = slice.position;
  recent += (slice.position - recent) / std::min(size(), kRecentSlices);
  extent.add(slice.row, slice.z, slice.height);
  const Point2f d = slice.position - origin;
  sum += d;
  sum_by_z += d * slice.z;
  sum_z += slice.z;
  sum_zz += slice.z * slice.z;
  sum_squares += d.squaredNorm();
  sum_width += slice.width;
  sum_width2 += slice.width * slice.width;
  sum_shot_step += sum_shot_step.dot(slice.shot_step) < 0.0F ? Point2f(-slice.shot_step) : slice.shot_step;
}

Point2f EdgeStack::lean() const { return (sum_by_z - sum * mean_z()) / spread_z(); }

float EdgeStack::variance() const {
  const float residual = sum_squares - sum.squaredNorm() / size() - lean().squaredNorm() * spread_z();
  return std::max(residual, 0.0F) / std::max(size() - 2.0F, 1.0F);
}

void WallStack::add(const WallSlice& slice) {
  if (count++ == 0) {
    origin = slice.start;
    tangent = (slice.end - slice.start) / slice.length;
  }
  extent.add(slice.row, (slice.z_start + slice.z_end) / 2.0F, slice.height);
  summed_length += slice.length;
  from = std::min(from, tangent.dot(slice.start - origin));
  to = std::max(to, tangent.dot(slice.end - origin));
  // A beam's own range bias does not average out along a slice, so the weight grows more slowly than the
  // number of points. The two Gauss-Legendre points have the moments of the whole slice.
  const double weight = std::sqrt(static_cast<double>(slice.points));
  for (const float share : {0.2113F, 0.7887F}) {
    const Point2f d = slice.start + (slice.end - slice.start) * share - origin;
    const Vector3 terms(1.0, tangent.dot(d), slice.z_start + (slice.z_end - slice.z_start) * share);
    const double across = cross(tangent, d);
    normal_matrix += weight * terms * terms.transpose();
    right_side += weight * across * terms;
    sum_squares += weight * across * across;
  }
  const double mean_along = normal_matrix(0, 1) / normal_matrix(0, 0);
  const double fitted_slope =
      (right_side[1] - mean_along * right_side[0]) / (normal_matrix(1, 1) - mean_along * normal_matrix(0, 1));
  slope = static_cast<float>(fitted_slope);
  offset = static_cast<float>(right_side[0] / normal_matrix(0, 0) - fitted_slope * mean_along);
}

bool WallStack::accepts(const WallSlice& slice, float max_lean) const {
  constexpr float kMaxOffset = 0.08F;  // m off the plane
  constexpr float kMaxGap = 0.3F;      // m along it
  constexpr float kMinCosine = 0.95F;  // 18 degrees between the two
  const Point2f a = slice.start - origin, b = slice.end - origin;
  const float u = tangent.dot(a), v = tangent.dot(b);
  if (v < from - kMaxGap || u > to + kMaxGap || v - u < kMinCosine * slice.length) return false;
  const float off_start = cross(tangent, a) - offset - slope * u;
  const float off_end = cross(tangent, b) - offset - slope * v;
  const float limit = kMaxOffset + max_lean * std::abs(slice.z_start - mean_z());
  return std::abs(off_start + off_end) < 2.0F * limit && std::abs(off_start - off_end) < 2.0F * kMaxOffset;
}

const std::vector<EdgeStack>& SliceStacker::stack_edges(const std::vector<EdgeSlice>& slices) {
  constexpr float kGate = 0.12F;        // m from a stack to its next slice ...
  constexpr float kGatePerStep = 0.6F;  // ... and this share of the distance between shots
  constexpr float kMaxDrift = 0.1F;     // m that a stack may have moved from its first slice
  constexpr float kMaxSearch = 0.5F;    // m, so that at most four cells are read
  constexpr float kMaxRise = 1.5F;      // m without a slice: a sign, or a van in front
  // Cells of 1 m. The offset exceeds any range, so that truncation rounds down.
  const auto cell = [](float coordinate) { return static_cast<int>(coordinate + 16384.0F); };
  cells_.clear();
  edges_.clear();
  for (const EdgeSlice& slice : slices) {
    const Point2f& p = slice.position;
    const float gate = kGate + kGatePerStep * slice.shot_step.norm();
    const float search = std::min(gate + kMaxDrift, kMaxSearch);
    float best_distance = gate * gate;
    int best = -1;
    for (int x = cell(p.x() - search); x <= cell(p.x() + search); ++x) {
      for (int y = cell(p.y() - search); y <= cell(p.y() + search); ++y) {
        const Cell* listed = cells_.find(cell_key(x, y));
        for (int s = listed != nullptr ? listed->first_stack : -1; s >= 0; s = edges_[s].next) {
          const float distance = (edges_[s].recent - p).squaredNorm();
          if (distance < best_distance && slice.z - edges_[s].extent.high_z < kMaxRise)
            best_distance = distance, best = s;
        }
      }
    }
    if (best < 0) {
      best = static_cast<int>(edges_.size());
      edges_.emplace_back().next =
          std::exchange(cells_[cell_key(cell(p.x()), cell(p.y()))].first_stack, best);
    }
    if (edges_[best].extent.last_row != slice.row) edges_[best].add(slice);
  }
  return edges_;
}

const std::vector<WallStack>& SliceStacker::stack_walls(const std::vector<WallSlice>& slices,
                                                        float min_length, float max_lean) {
  constexpr float kCoarseGate = 0.5F;  // m from a wall's first line
  walls_.clear();
  lines_.clear();
  for (const WallSlice& slice : slices) {
    if (slice.length < min_length / 2.0F) break;
    const Point2f middle = (slice.start + slice.end) / 2.0F;
    const auto line = std::find_if(lines_.begin(), lines_.end(), [&](const Line& other) {
      return std::abs(other.normal.dot(middle) - other.offset) < kCoarseGate &&
             walls_[&other - lines_.data()].accepts(slice, max_lean);
    });
    if (line != lines_.end()) {
      walls_[line - lines_.begin()].add(slice);
    } else if (slice.length >= min_length) {
      WallStack& wall = walls_.emplace_back();
      wall.add(slice);
      lines_.push_back({wall.normal(), wall.normal().dot(wall.origin)});
    }
  }
  return walls_;
}

}  // namespace waymark::detail::extraction
#endif
