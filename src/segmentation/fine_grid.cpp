#include <algorithm>
#include <array>
#include <cmath>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/segmentation/detail/fine_grid.hpp>

namespace waymark::detail {
namespace {

constexpr std::size_t kCellsPerTask = 2048;

float range_in_cells(const CellEntry& cell) {
  const auto x = static_cast<float>(cell.x);
  const auto y = static_cast<float>(cell.y);
  return std::sqrt(x * x + y * y);
}

/// Whether a good share of the points lie as near to zero as a sensor's do to the sensor.
bool crowds_around_zero(const Selection& points) {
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

}  // namespace

void FineGrid::build(const Selection& points, double cell_size, Workers& workers) {
  runs.build(points, cell_size, cell_size, workers);
  ring_spacing = crowds_around_zero(points) ? measure_ring_spacing(cell_size) : 0.0F;
  list_stacks(cell_size, workers);
  join_stacks(workers);
  pieces = sets_.number(piece_of_stack);
}

void FineGrid::join_stacks(Workers& workers) {
  join_touching_columns(columns_, sets_, workers, [&](std::uint32_t a, std::uint32_t b) {
    const Stack& one = stacks[a];
    const Stack& other = stacks[b];
    return std::max(one.bottom - other.top, other.bottom - one.top) <= one.reach;
  });
}

/// On upright surfaces a scan's rings are apart by a fixed share of the range: the median of the steps
/// between the occupied cells of a column.
float FineGrid::measure_ring_spacing(double cell_size) {
  constexpr double kLeastRange = 10.0;  // m: nearer rings are closer together than cells
  constexpr std::size_t kBins = 128;
  constexpr float kBinWidth = 0.0005F;  // rad
  constexpr std::size_t kSamples = 2048;
  constexpr std::uint32_t kLeastSteps = 10;
  const std::vector<CellEntry>& cells = runs.entries;
  const auto each_step = [&](const auto& visit) {
    for (std::size_t i = 1; i < cells.size(); i += 1 + cells.size() / kSamples) {
      const CellEntry& a = cells[i - 1];
      const CellEntry& b = cells[i];
      const float range = range_in_cells(a);
      if (range * cell_size > kLeastRange && a.x == b.x && a.y == b.y && a.z != b.z)
        visit(static_cast<float>(b.z - a.z), range);
    }
  };
  std::array<std::uint32_t, kBins> counts{};
  std::uint32_t total = 0;
  each_step([&](float step, float range) {
    ++counts[static_cast<std::size_t>(std::min(step / range / kBinWidth, kBins - 1.0F))];
    ++total;
  });
  if (total < kLeastSteps) return 0.0F;
  std::size_t bin = 0;
  for (std::uint32_t below = counts[0]; 2 * below < total;) below += counts[++bin];
  const float spacing = (static_cast<float>(bin) + 0.5F) * kBinWidth;

  // Where rings would be over two cells apart, only a dense cloud fills neighbouring cells.
  int votes_for_dense = 0;
  each_step([&](float step, float range) {
    if (spacing * range > 2.0F) votes_for_dense += step == 1.0F ? 1 : -1;
  });
  return votes_for_dense > static_cast<int>(kLeastSteps) ? 0.0F : spacing;
}

void FineGrid::list_stacks(double cell_size, Workers& workers) {
  constexpr double kLeastReach = 0.35;   // m: less than a tree leaves free above a car
  constexpr double kMostReach = 2.0;     // m
  constexpr float kRingsBridged = 1.5F;  // Sensors space their rings unevenly.
  const auto least = static_cast<float>(std::max(1.0, kLeastReach / cell_size));
  const auto most = std::max(least, static_cast<float>(kMostReach / cell_size));
  const float per_range = kRingsBridged * ring_spacing;
  const std::vector<CellEntry>& cells = runs.entries;
  resize_ample(stack_of_run, cells.size());
  resize_ample(firsts_, cells.size() + 1);
  const auto reach_at = [=](const CellEntry& cell) {
    return static_cast<std::int32_t>(
        std::min(most, std::max(least, 1.0F + per_range * range_in_cells(cell))));
  };
  firsts_[0] = 1;
  for_each_stretch(workers, cells.size(), kCellsPerTask, [&](std::size_t first, std::size_t end) {
    for (std::size_t i = std::max<std::size_t>(first, 1); i < end; ++i) {
      const CellEntry& a = cells[i - 1];
      const CellEntry& b = cells[i];
      firsts_[i] =
          ((a.x ^ b.x) | (a.y ^ b.y) | static_cast<std::int32_t>(b.z - a.z > reach_at(b))) != 0 ? 1U : 0U;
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
      stacks[s] = {lowest.x, lowest.y, lowest.z, cells[firsts_[s + 1] - 1].z, reach_at(lowest)};
      columns_[s] = column_key(lowest.x, lowest.y);
    }
  });
}

}  // namespace waymark::detail
