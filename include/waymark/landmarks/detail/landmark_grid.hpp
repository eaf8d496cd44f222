#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include <tsl/robin_map.h>

#include <waymark/core/detail/cell_index.hpp>
#include <waymark/landmarks/landmark_map.hpp>

namespace waymark::detail {

/// A landmark's outline, small enough that look-ups stay in the cache.
struct Outline {
  Vector2 position;
  float tangent_x;
  float tangent_y;
  float half_length;  ///< 0 for poles and corners
  LandmarkKind kind;
  bool two_sided;

  explicit Outline(const Landmark& landmark);

  double squared_distance(const Vector2& point) const {
    const Vector2 d = point - position;
    const double beyond = std::max(std::abs(d.x() * tangent_x + d.y() * tangent_y) - half_length, 0.0);
    const double across = d.y() * tangent_x - d.x() * tangent_y;
    return beyond * beyond + across * across;
  }
};

/// Lists, for each square cell, the landmarks that reach to within a margin of it.
class CellLists {
 public:
  struct Range {
    const std::uint32_t* first = nullptr;
    const std::uint32_t* last = nullptr;
    const std::uint32_t* begin() const { return first; }
    const std::uint32_t* end() const { return last; }
  };

  CellLists(const std::vector<Outline>& outlines, double cell_size, double margin);

  double cell_size() const { return cell_size_; }
  std::size_t cell_count() const { return cells_.size(); }
  Range at(std::int32_t x, std::int32_t y) const {
    const auto cell = cells_.find(cell_key(x, y));
    if (cell == cells_.end()) return {};
    return {entries_.data() + cell->second.first, entries_.data() + cell->second.second};
  }
  Range at(const Vector2& point) const {
    return at(cell_of(point.x(), cell_size_), cell_of(point.y(), cell_size_));
  }

 private:
  double cell_size_;
  tsl::robin_map<std::uint64_t, std::pair<std::uint32_t, std::uint32_t>, CellHash> cells_;
  std::vector<std::uint32_t> entries_;
};

/// What a LandmarkMap holds.
class LandmarkGrid {
 public:
  explicit LandmarkGrid(std::vector<Landmark> checked_landmarks);
  static const LandmarkGrid& of(const LandmarkMap& map) { return *map.grid_; }

  std::vector<Landmark> landmarks;
  std::vector<Outline> outlines;
  CellLists fine;    ///< one cell answers a query with up to LandmarkMap::kMaxTolerance
  CellLists coarse;  ///< for whole neighbourhoods
};

}  // namespace waymark::detail
