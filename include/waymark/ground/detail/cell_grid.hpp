#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include <waymark/ground/detail/cell_table.hpp>
#include <waymark/ground/detail/local_cloud.hpp>
#include <waymark/ground/detail/places.hpp>

namespace waymark::detail::ground {

/// The lowest point of a cell, and how likely it is to be ground from what the cell alone shows.
struct TerrainSample {
  LocalPoint point;
  float weight = 0.0F;
};

/// Sorts points into square cells. A cell lives in a slot: those of the window come first, then kNoSlot for
/// the points out of reach, then one for each occupied cell outside the window.
class CellGrid {
 public:
  explicit CellGrid(float cell_size) : step_(cell_size / (1 << kStepBits)) {}

  /// Also writes the z of each point, as seen from the cloud's local origin.
  void fill(const CloudView& cloud, float* z);

  float step() const { return step_; }
  std::size_t slot_count() const { return columns_.size(); }

  /// The corner of a cell from which offsets count.
  LocalPoint corner(std::size_t cell) const;

  // For each occupied cell, from 1 on.
  std::vector<std::uint32_t> slots;
  std::vector<std::uint64_t> keys;
  std::vector<TerrainSample> samples;

  // For each point.
  std::vector<std::uint32_t> slot_of_point;
  std::vector<std::uint16_t> offset_of_point;

 private:
  struct Column {
    std::int64_t lowest = std::numeric_limits<std::int64_t>::max();  // rank, then offset
    std::uint64_t layers = 0;                                        // a bit for each that holds a point
  };

  void place_outside_window(std::size_t count);
  void add_block(std::size_t count);
  void take_samples();

  float step_;  // m
  GridFrame frame_;
  PointBlock block_{};
  Places places_{};
  CellTable outside_;
  std::vector<Column> columns_;  // for each slot; all empty between calls
};

}  // namespace waymark::detail::ground
