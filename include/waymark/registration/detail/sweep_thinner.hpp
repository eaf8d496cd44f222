#pragma once

#include <cstddef>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/cell_index.hpp>

namespace waymark::detail::registration {

/// A scan that is thinned but not yet deskewed, so that it is cheap to deskew at several velocities.
struct ThinSweep {
  /// Each voxel's mean position and time. Times count from the middle of the sweep: the pose found for that
  /// instant hardly depends on the velocity used to deskew, so errors in the two do not feed back.
  Scan scan;
  double middle = 0.0;  ///< s after the scan's time
  std::size_t dropped_points = 0;
};

/// Downsamples a sweep. Unlike VoxelFilter it keeps point times, and works in floats around the sensor.
class SweepThinner {
 public:
  WAYMARK_API SweepThinner(double voxel_size, double min_range, double max_range);

  /// Throws if a point's time is over a second from the scan's.
  WAYMARK_API void thin(CloudView scan, ThinSweep& out);

 private:
  static constexpr float kMaxPointTime = 1.0F;  // s; a larger one is in the wrong unit, or absolute

  struct Sum {
    float x, y, z, time, count;
  };
  struct Block;

  WAYMARK_API void classify(Block& block) const;
  WAYMARK_API void add(const Block& block);

  float per_metre_;
  float min_squared_;
  float max_squared_;
  CellIndex<Cell3> index_;
  std::vector<Sum> sums_;
};

}  // namespace waymark::detail::registration

#if WAYMARK_DEFINES(registration)
#include <algorithm>
#include <cmath>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>

namespace waymark::detail::registration {

struct SweepThinner::Block {
  static constexpr std::size_t kSize = 512;  // The columns stay in the first-level cache.

  std::size_t size = 0;
  float x[kSize], y[kSize], z[kSize], time[kSize] = {};
  std::int32_t cell_x[kSize], cell_y[kSize], cell_z[kSize], used[kSize];
  std::int32_t dropped_points = 0;
  std::int32_t bad_times = 0;

  Cell3 cell(std::size_t i) const { return {cell_x[i], cell_y[i], cell_z[i]}; }
};

SweepThinner::SweepThinner(double voxel_size, double min_range, double max_range)
    : per_metre_(static_cast<float>(1.0 / voxel_size)),
      min_squared_(static_cast<float>(min_range * min_range)),
      max_squared_(static_cast<float>(max_range * max_range)) {}

void SweepThinner::classify(Block& b) const {
  const float scale = per_metre_, low = min_squared_, high = max_squared_;
  const float offset = std::ceil(std::sqrt(high) * scale) + 1.0F;  // makes truncation round down
  std::int32_t dropped_points = 0, bad_times = 0;
  for (std::size_t i = 0; i < b.size; ++i) {
    // Multiplying by zero tests for finite values in a way that vectorizes, but -ffast-math removes it.
    const float zero_or_nan = 0.0F * b.x[i] + 0.0F * b.y[i] + 0.0F * b.z[i] + 0.0F * b.time[i];
    const bool dropped =
        kFiniteMathOnly ? !is_finite(b.x[i], b.y[i], b.z[i], b.time[i]) : zero_or_nan != 0.0F;
    const float squared = b.x[i] * b.x[i] + b.y[i] * b.y[i] + b.z[i] * b.z[i] + zero_or_nan;
    const bool used = !(kFiniteMathOnly && dropped) && std::min(squared - low, high - squared) > 0.0F;
    dropped_points += static_cast<std::int32_t>(dropped);
    bad_times += static_cast<std::int32_t>(is_less(kMaxPointTime, std::abs(b.time[i])));
    b.used[i] = static_cast<std::int32_t>(used);
    b.cell_x[i] = static_cast<std::int32_t>(used ? b.x[i] * scale + offset : 0.0F);
    b.cell_y[i] = static_cast<std::int32_t>(used ? b.y[i] * scale + offset : 0.0F);
    b.cell_z[i] = static_cast<std::int32_t>(used ? b.z[i] * scale + offset : 0.0F);
  }
  b.dropped_points = dropped_points;
  b.bad_times = bad_times;
}

void SweepThinner::add(const Block& b) {
  // Neighbours along a scan line mostly share a voxel, so each such run is looked up once.
  Cell3 runs[Block::kSize + 1];
  std::uint32_t numbers[Block::kSize], run_of[Block::kSize], kept[Block::kSize];
  std::uint32_t count = 0, run_count = 0;
  for (std::uint32_t i = 0; i < b.size; ++i) {
    kept[count] = i;
    count += static_cast<std::uint32_t>(b.used[i]);
  }
  Cell3 last{-1, -1, -1};
  for (std::size_t k = 0; k < count; ++k) {
    const Cell3 cell = runs[run_count] = b.cell(kept[k]);
    run_count += static_cast<std::uint32_t>(((cell.x ^ last.x) | (cell.y ^ last.y) | (cell.z ^ last.z)) != 0);
    run_of[k] = run_count - 1;
    last = cell;
  }
  index_.make_room(run_count);
  index_.insert(runs, run_count, numbers);
  sums_.resize(index_.capacity());
  for (std::size_t k = 0; k < count; ++k) {
    const std::uint32_t i = kept[k];
    Sum& sum = sums_[numbers[run_of[k]]];
    sum = {sum.x + b.x[i], sum.y + b.y[i], sum.z + b.z[i], sum.time + b.time[i], sum.count + 1.0F};
  }
}

void SweepThinner::thin(CloudView scan, ThinSweep& out) {
  std::fill_n(sums_.begin(), index_.size(), Sum{});
  index_.clear();
  out.dropped_points = 0;
  Block block;
  Columns columns{block.x, block.y, block.z};
  if (scan.fields().time) columns.time = block.time;
  for (std::size_t first = 0; first < scan.size(); first += Block::kSize) {
    block.size = std::min(Block::kSize, scan.size() - first);
    CloudAccess::read(scan, first, block.size, columns);
    classify(block);
    if (block.bad_times > 0) {
      const float time = *std::find_if(block.time, block.time + block.size,
                                       [](float t) { return is_less(kMaxPointTime, std::abs(t)); });
      throw Error("LidarOdometry: point times must be seconds after the scan's time, but one is " +
                  to_text(time));
    }
    out.dropped_points += static_cast<std::size_t>(block.dropped_points);
    add(block);
  }

  resize_warm(out.scan.points, index_.size());
  out.scan.fields = {false, false, scan.fields().time};
  float earliest = kMaxPointTime, latest = -kMaxPointTime;
  for (std::size_t i = 0; i < index_.size(); ++i) {
    const Sum& sum = sums_[i];
    const float share = 1.0F / sum.count;
    out.scan[i] = {sum.x * share, sum.y * share, sum.z * share, 0.0F, 0, 0, sum.time * share};
    earliest = std::min(earliest, out.scan[i].time);
    latest = std::max(latest, out.scan[i].time);
  }
  const float middle = 0.5F * (earliest + latest);
  for (ScanPoint& point : out.scan) point.time -= middle;
  out.middle = middle;
}

}  // namespace waymark::detail::registration
#endif
