#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <waymark/core/detail/cell_index.hpp>
#include <waymark/landmarks/landmark.hpp>

namespace waymark::detail {

/// Calls `visit(key)` for each square cell that the box `centre` +- `half_size` touches.
template <class Visit>
void for_cells_in_box(const Vector2& centre, const Vector2& half_size, double cell_size, const Visit& visit) {
  const auto cell = [&](int axis, double side) {
    return cell_of(centre[axis] + side * half_size[axis], cell_size);
  };
  const std::int32_t first_y = cell(1, -1.0), last_y = cell(1, 1.0);
  for (std::int32_t x = cell(0, -1.0), last_x = cell(0, 1.0); x <= last_x; ++x) {
    for (std::int32_t y = first_y; y <= last_y; ++y) visit(cell_key(x, y));
  }
}

/// A landmark as a point or a line segment, small enough that look-ups stay in the cache.
struct LandmarkOutline {
  Vector2 position;
  float tangent_x;
  float tangent_y;
  float half_length;  ///< 0 for poles and corners
  LandmarkKind kind;
  bool two_sided;

  WAYMARK_API explicit LandmarkOutline(const Landmark& landmark);

  Vector2 tangent() const { return {double{tangent_x}, double{tangent_y}}; }

  /// The point's coordinates along and across the outline, from its middle.
  Vector2 to_local(const Vector2& point) const {
    const double dx = point.x() - position.x(), dy = point.y() - position.y();
    return {dx * tangent_x + dy * tangent_y, dy * tangent_x - dx * tangent_y};
  }

  double squared_distance(const Vector2& point) const {
    const Vector2 local = to_local(point);
    const double beyond_end = std::max(std::abs(local.x()) - half_length, 0.0);
    return beyond_end * beyond_end + local.y() * local.y();
  }
};

/// Lists, for each square cell, the landmarks that reach to within a margin of it.
class LandmarkCells {
 public:
  struct Range {
    const std::uint32_t* first = nullptr;
    const std::uint32_t* last = nullptr;
    const std::uint32_t* begin() const { return first; }
    const std::uint32_t* end() const { return last; }
  };

  WAYMARK_API LandmarkCells(const std::vector<LandmarkOutline>& outlines, double cell_size, double margin);

  double cell_size() const { return cell_size_; }
  std::size_t cell_count() const { return cells_.size(); }
  Range at(std::uint64_t key) const {
    const std::uint32_t cell = cells_.find(key);
    if (cell == CellIndex<std::uint64_t>::kNone) return {};
    return {entries_.data() + starts_[cell], entries_.data() + starts_[cell + 1]};
  }
  Range at(const Vector2& point) const {
    return at(cell_key(cell_of(point.x(), cell_size_), cell_of(point.y(), cell_size_)));
  }

 private:
  double cell_size_;
  CellIndex<std::uint64_t> cells_;
  std::vector<std::uint32_t> starts_;   ///< where each cell's entries begin, and where the last one's end
  std::vector<std::uint32_t> entries_;  ///< indices of landmarks
};

/// The data that the copies of a LandmarkMap share.
struct LandmarkGrid {
  static constexpr double kFineCell = 4.0;     // m: holds a landmark or two
  static constexpr double kCoarseCell = 32.0;  // m: a scan's surroundings are a few of these

  WAYMARK_API LandmarkGrid(std::vector<Landmark> valid_landmarks, double max_tolerance);

  std::vector<Landmark> landmarks;
  std::vector<LandmarkOutline> outlines;
  LandmarkCells fine;    ///< one cell answers a query with up to `max_tolerance`
  LandmarkCells coarse;  ///< for radius searches
};

}  // namespace waymark::detail

#if WAYMARK_DEFINES(landmarks)
namespace waymark::detail {

LandmarkOutline::LandmarkOutline(const Landmark& landmark)
    : position(landmark.position),
      tangent_x(static_cast<float>(std::cos(landmark.direction))),
      tangent_y(static_cast<float>(std::sin(landmark.direction))),
      half_length(landmark.kind == LandmarkKind::wall ? static_cast<float>(landmark.length / 2.0) : 0.0F),
      kind(landmark.kind),
      two_sided(landmark.two_sided) {}

LandmarkCells::LandmarkCells(const std::vector<LandmarkOutline>& outlines, double cell_size, double margin)
    : cell_size_(cell_size) {
  std::vector<std::pair<std::uint64_t, std::uint32_t>> listed;
  for (std::uint32_t i = 0; i < outlines.size(); ++i) {
    // A wall is covered piece by piece, so that a long diagonal one does not fill its bounding box.
    const LandmarkOutline& outline = outlines[i];
    const Vector2 tangent = outline.tangent();
    const int pieces = 1 + static_cast<int>(2.0 * outline.half_length / cell_size);
    const double half_piece = outline.half_length / static_cast<double>(pieces);
    const Vector2 half_size = (tangent.cwiseAbs() * half_piece).array() + margin;
    for (int piece = 0; piece < pieces; ++piece) {
      const Vector2 middle = outline.position + tangent * ((2 * piece + 1 - pieces) * half_piece);
      for_cells_in_box(middle, half_size, cell_size, [&](std::uint64_t key) { listed.emplace_back(key, i); });
    }
  }
  std::sort(listed.begin(), listed.end());
  listed.erase(std::unique(listed.begin(), listed.end()), listed.end());
  entries_.reserve(listed.size());
  for (const auto& [key, index] : listed) {
    if (cells_.add(key) == starts_.size()) starts_.push_back(static_cast<std::uint32_t>(entries_.size()));
    entries_.push_back(index);
  }
  starts_.push_back(static_cast<std::uint32_t>(entries_.size()));
}

LandmarkGrid::LandmarkGrid(std::vector<Landmark> valid_landmarks, double max_tolerance)
    : landmarks(std::move(valid_landmarks)),
      outlines(landmarks.begin(), landmarks.end()),
      fine(outlines, kFineCell, max_tolerance),
      coarse(outlines, kCoarseCell, 0.0) {}

}  // namespace waymark::detail
#endif
