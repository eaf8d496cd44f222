#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/segmentation/detail/cells.hpp>
#include <waymark/segmentation/detail/disjoint_sets.hpp>
#include <waymark/segmentation/detail/selection.hpp>

namespace waymark::detail::segmentation {

/// The fine level of the two-level grid: finds pieces, the connected components of its cells.
/// In height it steps over the gaps between rings.
class FineGrid {
 public:
  /// The points of one column with no gap between them. Positions count cells.
  struct Stack {
    std::int32_t x;
    std::int32_t y;
    std::int32_t bottom;
    std::int32_t top;
    std::int32_t max_step;  ///< the largest step in height within a piece, at this range
  };

  WAYMARK_API void build(const Selection& points, double cell_size, Workers& workers);

  CellRuns runs;
  std::vector<Stack> stacks;  ///< sorted by x, y and height
  std::vector<std::uint32_t> stack_of_run;
  std::vector<std::uint32_t> piece_of_stack;
  std::uint32_t pieces = 0;
  float ring_spacing = 0.0F;  ///< rad; 0 if the cloud is no scan around the origin

 private:
  WAYMARK_API float measure_ring_spacing(double cell_size);
  WAYMARK_API void list_stacks(double cell_size, Workers& workers);
  WAYMARK_API void join_stacks(Workers& workers);

  std::vector<std::int64_t> columns_;
  std::vector<std::uint32_t> firsts_;
  DisjointSets sets_;
};

}  // namespace waymark::detail::segmentation

#if WAYMARK_DEFINES(segmentation)
namespace waymark::detail::segmentation {

inline constexpr std::size_t kCellsPerTask = 2048;

inline float range_in_cells(const CellEntry& cell) {
  const auto x = static_cast<float>(cell.x);
  const auto y = static_cast<float>(cell.y);
  return std::sqrt(x * x + y * y);
}

/// Whether the cloud may be a scan in the sensor's frame: over an eighth of its points are near zero.
inline bool is_centred_on_sensor(const Selection& points) {
  constexpr float kNear = 30.0F;  // m
  constexpr std::size_t kSamples = 256;
  if (!points.origin.isZero() || points.size == 0) return false;
  std::size_t near = 0;
  for (std::size_t k = 0; k < kSamples; ++k) {
    const std::size_t i = k * points.size / kSamples;
    near += points.x[i] * points.x[i] + points.y[i] * points.y[i] < kNear * kNear ? 1U : 0U;
  }
  return 8 * near > kSamples;
}

void FineGrid::build(const Selection& points, double cell_size, Workers& workers) {
  runs.build(points, cell_size, /*flat=*/false, workers);
  ring_spacing = is_centred_on_sensor(points) ? measure_ring_spacing(cell_size) : 0.0F;
  list_stacks(cell_size, workers);
  join_stacks(workers);
  pieces = sets_.number(piece_of_stack);
}

void FineGrid::join_stacks(Workers& workers) {
  join_touching_columns(columns_, sets_, workers, [&](std::uint32_t a, std::uint32_t b) {
    const Stack& one = stacks[a];
    const Stack& other = stacks[b];
    return std::max(one.bottom - other.top, other.bottom - one.top) <= one.max_step;
  });
}

/// On upright surfaces a scan's rings are apart by a fixed share of the range: the median of the steps
/// between the occupied cells of a column.
float FineGrid::measure_ring_spacing(double cell_size) {
  constexpr double kMinRange = 10.0;    // m: nearer rings are closer together than cells
  constexpr std::size_t kBins = 128;    // up to 3.7 degrees
  constexpr float kBinWidth = 0.0005F;  // rad
  constexpr std::size_t kSamples = 2048;
  constexpr std::uint32_t kMinSteps = 10;  // for a median or a vote to count
  const std::vector<CellEntry>& cells = runs.entries;
  const auto each_step = [&](const auto& visit) {
    for (std::size_t i = 1; i < cells.size(); i += 1 + cells.size() / kSamples) {
      const CellEntry& a = cells[i - 1];
      const CellEntry& b = cells[i];
      const float range = range_in_cells(a);
      if (range * cell_size > kMinRange && a.x == b.x && a.y == b.y && a.z != b.z)
        visit(static_cast<float>(b.z - a.z), range);
    }
  };
  std::array<std::uint32_t, kBins> counts{};
  std::uint32_t total = 0;
  each_step([&](float step, float range) {
    ++counts[static_cast<std::size_t>(std::min(step / range / kBinWidth, kBins - 1.0F))];
    ++total;
  });
  if (total < kMinSteps) return 0.0F;
  std::size_t bin = 0;
  for (std::uint32_t below = counts[0]; 2 * below < total;) below += counts[++bin];
  const float spacing = (static_cast<float>(bin) + 0.5F) * kBinWidth;

  // Where rings would be over two cells apart, only a dense cloud fills neighbouring cells.
  int votes_for_dense = 0;
  each_step([&](float step, float range) {
    if (spacing * range > 2.0F) votes_for_dense += step == 1.0F ? 1 : -1;
  });
  return votes_for_dense > static_cast<int>(kMinSteps) ? 0.0F : spacing;
}

void FineGrid::list_stacks(double cell_size, Workers& workers) {
  constexpr double kMinStep = 0.35;      // m: less than a tree leaves free above a car
  constexpr double kMaxStep = 2.0;       // m: keeps crowns apart from what is under them, also far away
  constexpr float kRingsBridged = 1.5F;  // Sensors space their rings unevenly.
  const auto min_cells = static_cast<float>(std::max(1.0, kMinStep / cell_size));
  const auto max_cells = std::max(min_cells, static_cast<float>(kMaxStep / cell_size));
  const float per_range = kRingsBridged * ring_spacing;
  const std::vector<CellEntry>& cells = runs.entries;
  resize_ample(stack_of_run, cells.size());
  resize_ample(firsts_, cells.size() + 1);
  const auto max_step_at = [=](const CellEntry& cell) {
    return static_cast<std::int32_t>(
        std::min(max_cells, std::max(min_cells, 1.0F + per_range * range_in_cells(cell))));
  };
  firsts_[0] = 1;
  for_each_stretch(workers, cells.size(), kCellsPerTask, [&](std::size_t first, std::size_t end) {
    for (std::size_t i = std::max<std::size_t>(first, 1); i < end; ++i) {
      const CellEntry& a = cells[i - 1];
      const CellEntry& b = cells[i];
      firsts_[i] =
          ((a.x ^ b.x) | (a.y ^ b.y) | static_cast<std::int32_t>(b.z - a.z > max_step_at(b))) != 0 ? 1U : 0U;
    }
  });
  // The flags turn into the list of each stack's first run, in place.
  std::uint32_t count = 0;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const std::uint32_t begins = firsts_[i];
    firsts_[count] = static_cast<std::uint32_t>(i);
    count += begins;
    stack_of_run[cells[i].id] = count - 1;
  }
  firsts_[count] = static_cast<std::uint32_t>(cells.size());
  resize_ample(stacks, count);
  resize_ample(columns_, count);
  for_each_stretch(workers, count, kCellsPerTask, [&](std::size_t first, std::size_t end) {
    for (std::size_t s = first; s < end; ++s) {
      const CellEntry& lowest = cells[firsts_[s]];
      stacks[s] = {lowest.x, lowest.y, lowest.z, cells[firsts_[s + 1] - 1].z, max_step_at(lowest)};
      columns_[s] = column_key(lowest.x, lowest.y);
    }
  });
}

}  // namespace waymark::detail::segmentation
#endif
