#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

#include <waymark/core/algebra.hpp>
#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/cell_index.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/filter/detail/middle.hpp>
#include <waymark/filter/detail/voxel_block.hpp>

namespace waymark {

struct VoxelFilterOptions {
  double voxel_size = 0.25;  ///< m, the edge of a voxel; the grid has a corner at the frame's origin
};

struct VoxelFilterResult {
  /// The centroid of each voxel, in the input's frame and in the order in which the voxels were first met.
  /// It has positions only.
  Cloud cloud;
  std::size_t dropped_points = 0;  ///< points dropped for a coordinate that is not a number a float can hold
  std::size_t out_of_range = 0;    ///< points dropped by the range
};

/// Thins a cloud to one point for each voxel. Time and memory follow the points, not their extent.
class VoxelFilter {
 public:
  WAYMARK_API explicit VoxelFilter(const VoxelFilterOptions& options = {});

  /// The result is valid until the next call.
  WAYMARK_API const VoxelFilterResult& filter(CloudView cloud);

  /// The same, of the points within `max_range` of `centre`.
  WAYMARK_API const VoxelFilterResult& filter(CloudView cloud, const Vector3& centre, double max_range);

 private:
  using Block = detail::VoxelBlock;

  static constexpr double kFloatReach = 8192.0;  // voxels; this far out, a float resolves a thousandth of one

  struct Sum {
    double x = 0.0, y = 0.0, z = 0.0, count = 0.0;

    Sum operator+(const Sum& b) const { return {x + b.x, y + b.y, z + b.z, count + b.count}; }
  };

  /// Runs of successive points that share a voxel.
  struct Runs {
    std::array<detail::Cell3, Block::kSize> cells;
    std::array<std::uint32_t, Block::kSize> ends, numbers;
    std::array<std::array<double, 3>, Block::kSize + 1> totals;  ///< of the block's points before each
  };

  WAYMARK_API void add_block(CloudView cloud, std::size_t first, Block& block, Runs& runs);
  WAYMARK_API void keep_those_in_floats(CloudView cloud, std::size_t first, Block& block);
  WAYMARK_API void add_in_doubles(const CloudPoint& point);
  WAYMARK_API void add_runs(Block& block, Runs& runs);
  WAYMARK_API void take_centroids();

  double voxel_size_;
  Vector3 origin_ = Vector3::Zero();  ///< a corner of the grid near the points; sums and cells count from it
  Vector3 centre_ = Vector3::Zero();
  double max_range_ = 0.0;
  detail::CellIndex<detail::Cell3> index_;
  std::vector<Sum> sums_;  ///< all zero between calls
  VoxelFilterResult result_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(filter)
namespace waymark {

VoxelFilter::VoxelFilter(const VoxelFilterOptions& options) : voxel_size_(options.voxel_size) {
  detail::OptionCheck("VoxelFilterOptions").between("voxel_size", options.voxel_size, 1e-6, 1e6);
}

const VoxelFilterResult& VoxelFilter::filter(CloudView cloud) {
  return filter(cloud, Vector3::Zero(), detail::kInfinity);
}

const VoxelFilterResult& VoxelFilter::filter(CloudView cloud, const Vector3& centre, double max_range) {
  if (!detail::all_finite(centre)) throw Error("VoxelFilter: the centre is not finite");
  if (!detail::is_at_most(0.0, max_range)) throw Error("VoxelFilter: max_range is negative or not a number");
  // Coarse steps leave a scan's origin at zero, where its floats are read as they are.
  const double step = voxel_size_ * kFloatReach / 8.0;
  origin_ = (detail::middle_of(cloud) / step).array().round() * step;
  centre_ = centre;
  max_range_ = max_range;
  result_.dropped_points = result_.out_of_range = 0;
  Block block;
  Runs runs{};
  for (std::size_t first = 0; first < cloud.size(); first += Block::kSize)
    add_block(cloud, first, block, runs);
  take_centroids();
  return result_;
}

void VoxelFilter::add_block(CloudView cloud, std::size_t first, Block& block, Runs& runs) {
  block.size = std::min(Block::kSize, cloud.size() - first);
  detail::Columns columns{block.position[0].data(), block.position[1].data(), block.position[2].data()};
  std::copy_n(origin_.data(), 3, columns.origin);
  detail::CloudAccess::read(cloud, first, block.size, columns);
  index_.make_room(block.size);
  sums_.resize(index_.capacity());
  const Eigen::Vector3f centre = (centre_ - origin_).cast<float>();
  const detail::VoxelLimits limits{static_cast<float>(1.0 / voxel_size_),
                                   static_cast<float>(kFloatReach * voxel_size_),
                                   {centre.x(), centre.y(), centre.z()},
                                   static_cast<float>(max_range_ * max_range_)};
  if (!detail::classify_voxels(limits, block)) keep_those_in_floats(cloud, first, block);
  add_runs(block, runs);
}

/// Deals with the other points of the block, and closes their gaps.
void VoxelFilter::keep_those_in_floats(CloudView cloud, std::size_t first, Block& block) {
  std::size_t kept = 0;
  for (std::size_t i = 0; i < block.size; ++i) {
    if (block.route[i] == Block::kInDoubles) add_in_doubles(cloud[first + i]);
    result_.out_of_range += static_cast<std::size_t>(block.route[i] == Block::kOutOfRange);
    for (auto& column : block.position) column[kept] = column[i];
    for (auto& column : block.cell) column[kept] = column[i];
    kept += static_cast<std::size_t>(block.route[i] == Block::kInFloats);
  }
  block.size = kept;
}

void VoxelFilter::add_in_doubles(const CloudPoint& point) {
  const Vector3 position(point.x, point.y, point.z);
  if (!detail::fits_floats(point)) {
    ++result_.dropped_points;
  } else if ((position - centre_).norm() > max_range_) {
    ++result_.out_of_range;
  } else {
    const Vector3 p = position - origin_;
    Sum& sum = sums_[index_.insert({detail::cell_of(p.x(), voxel_size_), detail::cell_of(p.y(), voxel_size_),
                                    detail::cell_of(p.z(), voxel_size_)})];
    sum = sum + Sum{p.x(), p.y(), p.z(), 1.0};
  }
}

/// Neighbours along a scan line mostly share a voxel, so each such run is looked up once.
void VoxelFilter::add_runs(Block& block, Runs& runs) {
  detail::mark_voxel_runs(block);
  std::size_t count = 0;
  double x = 0.0, y = 0.0, z = 0.0;
  for (std::size_t i = 0; i < block.size; ++i) {
    runs.totals[i + 1] = {x += block.position[0][i], y += block.position[1][i], z += block.position[2][i]};
    runs.ends[count] = static_cast<std::uint32_t>(i + 1);
    count += static_cast<std::size_t>(block.ends_run[i]);
  }
  for (std::size_t run = 0; run < count; ++run) {
    const std::size_t last = runs.ends[run] - 1;
    runs.cells[run] = {block.cell[0][last], block.cell[1][last], block.cell[2][last]};
  }
  index_.insert(runs.cells.data(), count, runs.numbers.data());
  std::uint32_t start = 0;
  for (std::size_t run = 0; run < count; ++run) {
    const std::uint32_t end = runs.ends[run];
    const auto &from = runs.totals[start], &to = runs.totals[end];
    Sum& sum = sums_[runs.numbers[run]];
    sum = sum + Sum{to[0] - from[0], to[1] - from[1], to[2] - from[2], static_cast<double>(end - start)};
    start = end;
  }
}

void VoxelFilter::take_centroids() {
  detail::resize_warm(result_.cloud.points, index_.size());
  for (std::size_t i = 0; i < index_.size(); ++i) {
    const double share = 1.0 / sums_[i].count;
    CloudPoint& point = result_.cloud[i];
    point.x = origin_.x() + sums_[i].x * share;
    point.y = origin_.y() + sums_[i].y * share;
    point.z = origin_.z() + sums_[i].z * share;
    sums_[i] = {};
  }
  index_.clear();
}

}  // namespace waymark
#endif
