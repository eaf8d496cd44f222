#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/filter/voxel_filter.hpp>

#include "core/buffers.hpp"
#include "core/cell_key.hpp"
#include "filter/cell_index.hpp"
#include "filter/middle.hpp"

namespace waymark {
namespace {

constexpr std::size_t kVoxelBlock = 512;  // A block's columns stay in the first-level cache.
constexpr double kFloatReach = 8192.0;    // voxels; this far out, a float resolves a thousandth of one

struct VoxelSum {
  double x = 0.0;
  double y = 0.0;
  double z = 0.0;
  double count = 0.0;

  VoxelSum operator+(const VoxelSum& b) const { return {x + b.x, y + b.y, z + b.z, count + b.count}; }
  VoxelSum operator-(const VoxelSum& b) const { return {x - b.x, y - b.y, z - b.z, count - b.count}; }
};

std::int32_t floor_to_int(float value) {
  const auto whole = static_cast<std::int32_t>(value);
  return whole - static_cast<std::int32_t>(value < static_cast<float>(whole));
}

}  // namespace

struct VoxelFilter::State {
  enum Route : std::int32_t { kInFloats = 0, kOutOfRange = 1, kInDoubles = 2 };

  double voxel_size = 0.0;
  Vector3 origin;  // a corner of the grid near the points; sums and cells count from it
  Vector3 centre;
  double max_range = 0.0;

  std::array<float, kVoxelBlock> x{}, y{}, z{};
  std::array<std::int32_t, kVoxelBlock> cell_x{}, cell_y{}, cell_z{}, route{};
  std::array<std::uint32_t, kVoxelBlock> ends_run{}, numbers{};
  std::array<detail::Cell3, kVoxelBlock> runs{};
  std::array<VoxelSum, kVoxelBlock + 1> totals{};  // of the block's points before each run
  detail::CellIndex index;
  std::vector<VoxelSum> sums;  // all zero between calls
  VoxelFilterResult result;

  /// Finds the cell and the route of each point of the block, in a loop that vectorizes.
  void classify(std::size_t count) {
    const auto scale = static_cast<float>(1.0 / voxel_size);
    const auto reach = static_cast<float>(kFloatReach * voxel_size);
    const Eigen::Vector3f from = (centre - origin).cast<float>();
    const auto limit = static_cast<float>(max_range * max_range);
    for (std::size_t i = 0; i < count; ++i) {
      const bool near = std::abs(x[i]) + std::abs(y[i]) + std::abs(z[i]) < reach;
      cell_x[i] = floor_to_int(near ? x[i] * scale : 0.0F);
      cell_y[i] = floor_to_int(near ? y[i] * scale : 0.0F);
      cell_z[i] = floor_to_int(near ? z[i] * scale : 0.0F);
      const float dx = x[i] - from.x();
      const float dy = y[i] - from.y();
      const float dz = z[i] - from.z();
      const auto outside = static_cast<std::int32_t>(dx * dx + dy * dy + dz * dz > limit);
      route[i] = near ? outside : std::int32_t{kInDoubles};
    }
  }

  void add_in_doubles(const CloudPoint& point) {
    const Vector3 position(point.x, point.y, point.z);
    if (!detail::fits_floats(point)) {
      ++result.non_finite;
    } else if ((position - centre).norm() > max_range) {
      ++result.out_of_range;
    } else {
      const Vector3 p = position - origin;
      VoxelSum& sum =
          sums[index.insert({detail::cell_of(p.x(), voxel_size), detail::cell_of(p.y(), voxel_size),
                             detail::cell_of(p.z(), voxel_size)})];
      sum = sum + VoxelSum{p.x(), p.y(), p.z(), 1.0};
    }
  }

  /// Deals with the other points of the block, closes their gaps, and returns how many points remain.
  std::size_t keep_those_in_floats(CloudView cloud, std::size_t first, std::size_t count) {
    if (std::accumulate(route.data(), route.data() + count, 0) == kInFloats) return count;
    std::size_t kept = 0;
    for (std::size_t i = 0; i < count; ++i) {
      if (route[i] == kInDoubles) add_in_doubles(cloud[first + i]);
      result.out_of_range += static_cast<std::size_t>(route[i] == kOutOfRange);
      for (auto* column : {&x, &y, &z}) (*column)[kept] = (*column)[i];
      for (auto* column : {&cell_x, &cell_y, &cell_z}) (*column)[kept] = (*column)[i];
      kept += static_cast<std::size_t>(route[i] == kInFloats);
    }
    return kept;
  }

  /// Neighbours along a scan line mostly share a voxel, so each such run is looked up once.
  std::size_t find_runs(std::size_t count) {
    if (count == 0) return 0;
    for (std::size_t i = 1; i < count; ++i)
      ends_run[i - 1] = static_cast<std::uint32_t>(!(cell(i) == cell(i - 1)));
    ends_run[count - 1] = 1;
    std::size_t run = 0;
    VoxelSum total;
    for (std::size_t i = 0; i < count; ++i) {
      total = total + VoxelSum{x[i], y[i], z[i], 1.0};
      totals[run + 1] = total;
      runs[run] = cell(i);
      run += ends_run[i];
    }
    return run;
  }

  detail::Cell3 cell(std::size_t i) const { return {cell_x[i], cell_y[i], cell_z[i]}; }

  void add_block(CloudView cloud, std::size_t first, std::size_t count) {
    detail::Columns columns{x.data(), y.data(), z.data()};
    std::copy_n(origin.data(), 3, columns.origin);
    detail::CloudAccess::read(cloud, first, count, columns);
    classify(count);
    index.make_room(count);
    sums.resize(index.capacity());
    const std::size_t run_count = find_runs(keep_those_in_floats(cloud, first, count));
    index.insert(runs.data(), run_count, numbers.data());
    for (std::size_t i = 0; i < run_count; ++i)
      sums[numbers[i]] = sums[numbers[i]] + (totals[i + 1] - totals[i]);
  }

  void take_centroids() {
    detail::resize_warm(result.cloud.points, index.size());
    for (std::size_t i = 0; i < index.size(); ++i) {
      const double share = 1.0 / sums[i].count;
      CloudPoint& point = result.cloud[i];
      point.x = origin.x() + sums[i].x * share;
      point.y = origin.y() + sums[i].y * share;
      point.z = origin.z() + sums[i].z * share;
      sums[i] = {};
    }
    index.clear();
  }
};

VoxelFilter::VoxelFilter(const VoxelFilterOptions& options) : state_(detail::Pimpl<State>::make()) {
  detail::OptionCheck("VoxelFilterOptions").between("voxel_size", options.voxel_size, 1e-6, 1e6);
  state_->voxel_size = options.voxel_size;
}

const VoxelFilterResult& VoxelFilter::filter(CloudView cloud) {
  return filter(cloud, Vector3::Zero(), std::numeric_limits<double>::infinity());
}

const VoxelFilterResult& VoxelFilter::filter(CloudView cloud, const Vector3& centre, double max_range) {
  if (!centre.allFinite()) throw Error("VoxelFilter: the centre is not finite");
  if (!(max_range >= 0.0)) throw Error("VoxelFilter: max_range is negative or not a number");
  State& state = *state_;
  // Coarse steps leave a scan's origin at zero, where its floats are read as they are.
  const double step = state.voxel_size * kFloatReach / 8.0;
  state.origin = (detail::middle_of(cloud) / step).array().round() * step;
  state.centre = centre;
  state.max_range = max_range;
  state.result.non_finite = state.result.out_of_range = 0;
  for (std::size_t first = 0; first < cloud.size(); first += kVoxelBlock)
    state.add_block(cloud, first, std::min(kVoxelBlock, cloud.size() - first));
  state.take_centroids();
  return state.result;
}

}  // namespace waymark
