#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/filter/voxel_filter.hpp>

#include "core/buffers.hpp"
#include "core/cell_key.hpp"
#include "filter/cell_index.hpp"
#include "filter/middle.hpp"
#include "filter/voxel_block.hpp"

namespace waymark {
namespace {

using detail::VoxelBlock;

constexpr double kFloatReach = 8192.0;  // voxels; this far out, a float resolves a thousandth of one

struct VoxelSum {
  double x = 0.0;
  double y = 0.0;
  double z = 0.0;
  double count = 0.0;

  VoxelSum operator+(const VoxelSum& b) const { return {x + b.x, y + b.y, z + b.z, count + b.count}; }
};

}  // namespace

struct VoxelFilter::State {
  double voxel_size = 0.0;
  Vector3 origin;  // a corner of the grid near the points; sums and cells count from it
  Vector3 centre;
  double max_range = 0.0;

  VoxelBlock block;
  std::array<detail::Cell3, VoxelBlock::kSize> run_cells{};
  std::array<std::uint32_t, VoxelBlock::kSize> run_ends{}, numbers{};
  std::array<std::array<double, 3>, VoxelBlock::kSize + 1> totals{};  // of the block's points before each
  detail::CellIndex index;
  std::vector<VoxelSum> sums;  // all zero between calls
  VoxelFilterResult result;

  detail::VoxelLimits limits() const {
    const Eigen::Vector3f from = (centre - origin).cast<float>();
    return {static_cast<float>(1.0 / voxel_size),
            static_cast<float>(kFloatReach * voxel_size),
            {from.x(), from.y(), from.z()},
            static_cast<float>(max_range * max_range)};
  }

  void add_in_doubles(const CloudPoint& point) {
    const Vector3 position(point.x, point.y, point.z);
    if (!detail::fits_floats(point)) {
      ++result.dropped_points;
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

  /// Deals with the other points of the block, and closes their gaps.
  void keep_those_in_floats(CloudView cloud, std::size_t first) {
    std::size_t kept = 0;
    for (std::size_t i = 0; i < block.size; ++i) {
      if (block.route[i] == VoxelBlock::kInDoubles) add_in_doubles(cloud[first + i]);
      result.out_of_range += static_cast<std::size_t>(block.route[i] == VoxelBlock::kOutOfRange);
      for (auto& column : block.position) column[kept] = column[i];
      for (auto& column : block.cell) column[kept] = column[i];
      kept += static_cast<std::size_t>(block.route[i] == VoxelBlock::kInFloats);
    }
    block.size = kept;
  }

  /// Neighbours along a scan line mostly share a voxel, so each such run is looked up once.
  std::size_t find_runs() {
    detail::mark_voxel_runs(block);
    std::size_t runs = 0;
    double x = 0.0, y = 0.0, z = 0.0;
    for (std::size_t i = 0; i < block.size; ++i) {
      totals[i + 1] = {x += block.position[0][i], y += block.position[1][i], z += block.position[2][i]};
      run_ends[runs] = static_cast<std::uint32_t>(i + 1);
      runs += static_cast<std::size_t>(block.ends_run[i]);
    }
    return runs;
  }

  void add_runs(std::size_t runs) {
    for (std::size_t run = 0; run < runs; ++run) {
      const std::size_t last = run_ends[run] - 1;
      run_cells[run] = {block.cell[0][last], block.cell[1][last], block.cell[2][last]};
    }
    index.insert(run_cells.data(), runs, numbers.data());
    std::uint32_t start = 0;
    for (std::size_t run = 0; run < runs; ++run) {
      const std::uint32_t end = run_ends[run];
      const auto &from = totals[start], &to = totals[end];
      VoxelSum& sum = sums[numbers[run]];
      sum =
          sum + VoxelSum{to[0] - from[0], to[1] - from[1], to[2] - from[2], static_cast<double>(end - start)};
      start = end;
    }
  }

  void add_block(CloudView cloud, std::size_t first) {
    block.size = std::min(VoxelBlock::kSize, cloud.size() - first);
    detail::Columns columns{block.position[0].data(), block.position[1].data(), block.position[2].data()};
    std::copy_n(origin.data(), 3, columns.origin);
    detail::CloudAccess::read(cloud, first, block.size, columns);
    index.make_room(block.size);
    sums.resize(index.capacity());
    if (!detail::classify_voxels(limits(), block)) keep_those_in_floats(cloud, first);
    add_runs(find_runs());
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
  state.result.dropped_points = state.result.out_of_range = 0;
  for (std::size_t first = 0; first < cloud.size(); first += VoxelBlock::kSize) state.add_block(cloud, first);
  state.take_centroids();
  return state.result;
}

}  // namespace waymark
