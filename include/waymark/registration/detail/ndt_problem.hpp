#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/registration/detail/ndt_grid.hpp>
#include <waymark/registration/detail/ndt_score.hpp>

namespace waymark::detail::ndt {

/// The cost's derivatives by a translation of the pivot and then a rotation about it.
struct NormalEquations {
  Vector6 gradient = Vector6::Zero();
  Matrix6 hessian = Matrix6::Zero();
};

struct InlierCounts {
  std::size_t points = 0;
  std::size_t inliers = 0;
  std::size_t level_inliers = 0;  ///< those on level surfaces
};

/// A sample of the source, and its correspondences in one grid. Poses here are T_target_pivot: the points are
/// held in floats, measured from a pivot in their midst.
class Problem {
 public:
  explicit Problem(int threads) : workers_(threads) {}

  /// Draws up to `most` points evenly, and returns how many points of the source are not finite.
  WAYMARK_API std::size_t sample(CloudView source, std::size_t most);
  std::size_t size() const { return size_; }
  const Vector3& pivot() const { return pivot_; }

  /// Must precede the use of another grid. Drops all correspondences, and selects about `count` points.
  WAYMARK_API void start_level(std::size_t count, const Pose3& pose);

  /// With `rematch`, points that have moved first look for their cell again.
  WAYMARK_API NormalEquations linearize(const Grid& grid, const Pose3& pose, bool rematch);

  WAYMARK_API InlierCounts count_inliers(const Pose3& pose) const;

 private:
  struct Task {
    NdtChunk chunk;
    std::array<Cell3, kNdtChunkSize> octants;  ///< the half-size cell in which each point was last matched
    std::size_t size;
    NdtSums sums;
  };

  WAYMARK_API void match(Task& task, const Grid& grid, const Pose3& pose) const;

  Workers workers_;
  Vector3 pivot_ = Vector3::Zero();
  std::vector<std::array<float, 3>> finite_;
  std::vector<Task> tasks_;
  std::size_t size_ = 0;
  std::size_t active_ = 0;            ///< the tasks that this level uses
  Vector3 anchor_ = Vector3::Zero();  ///< the matched means are measured from here
};

}  // namespace waymark::detail::ndt

#if WAYMARK_DEFINES(registration)
#include <algorithm>
#include <cmath>
#include <limits>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/random.hpp>
#include <waymark/filter/detail/middle.hpp>

namespace waymark::detail::ndt {

inline Vector3 row_of(const std::array<NdtChunk::Column, 3>& columns, std::size_t i) {
  return {columns[0][i], columns[1][i], columns[2][i]};
}

std::size_t Problem::sample(CloudView source, std::size_t most) {
  constexpr double kMaxDistance = 1e5;  // m from the pivot; farther points are outliers, and coarse in floats
  pivot_ = middle_of(source);
  resize_warm(finite_, source.size());
  std::size_t usable = 0;
  std::size_t dropped_points = 0;
  for (std::size_t i = 0; i < source.size(); ++i) {
    const CloudPoint point = source[i];
    const double x = point.x - pivot_.x(), y = point.y - pivot_.y(), z = point.z - pivot_.z();
    if (is_less(std::abs(x) + std::abs(y) + std::abs(z), kMaxDistance)) {
      finite_[usable++] = {static_cast<float>(x), static_cast<float>(y), static_cast<float>(z)};
    } else if (!fits_floats(point)) {
      ++dropped_points;
    }
  }

  // A stratified sample, dealt to the chunks in turn, so that any few chunks cover the whole scene.
  size_ = std::min(usable, most);
  const std::size_t chunks = (size_ + kNdtChunkSize - 1) / kNdtChunkSize;
  tasks_.clear();
  resize_warm(tasks_, chunks);
  Random random(1);
  for (std::size_t i = 0; i < size_; ++i) {
    const std::size_t first = i * usable / size_;
    const auto& point = finite_[first + random.below((i + 1) * usable / size_ - first)];
    Task& task = tasks_[i % chunks];
    for (std::size_t axis = 0; axis < 3; ++axis) task.chunk.point[axis][task.size] = point[axis];
    ++task.size;
  }
  return dropped_points;
}

void Problem::start_level(std::size_t count, const Pose3& pose) {
  constexpr Cell3 kNoOctant{std::numeric_limits<std::int32_t>::min(), 0, 0};
  anchor_ = pose.translation();
  active_ = std::min(tasks_.size(), (count + kNdtChunkSize - 1) / kNdtChunkSize);
  for (std::size_t i = 0; i < active_; ++i) tasks_[i].octants.fill(kNoOctant);
}

void Problem::match(Task& task, const Grid& grid, const Pose3& pose) const {
  const Matrix3 rotation = pose.linear();
  const Vector3 translation = pose.translation();
  const double per_metre = 2.0 / grid.cell_size;
  for (std::size_t i = 0; i < task.size; ++i) {
    const Vector3 p = rotation * row_of(task.chunk.point, i) + translation;
    const Cell3 octant = cell_at(p, per_metre);
    if (octant == task.octants[i]) continue;
    task.octants[i] = octant;
    const CellMatch found = find_match(grid, octant, p);
    const bool matched = found.gaussian != nullptr;
    for (int k = 0; k < 3; ++k)
      task.chunk.mean[k][i] = matched ? static_cast<float>(found.mean[k] - anchor_[k]) : 0.0F;
    for (int k = 0; k < 6; ++k)
      task.chunk.information[k][i] = matched ? found.gaussian->information[k] : 0.0F;
  }
}

NormalEquations Problem::linearize(const Grid& grid, const Pose3& pose, bool rematch) {
  NdtMotion motion{};
  for (int row = 0; row < 3; ++row) {
    motion.translation[row] = static_cast<float>(pose(row, 3) - anchor_[row]);
    for (int column = 0; column < 3; ++column)
      motion.rotation[3 * row + column] = static_cast<float>(pose(row, column));
  }
  workers_.for_each(active_, [&](std::size_t i) {
    if (rematch) match(tasks_[i], grid, pose);
    tasks_[i].sums = score_chunk(tasks_[i].chunk, motion);
  });
  NormalEquations system;
  for (std::size_t i = 0; i < active_; ++i) {
    const NdtSums& sums = tasks_[i].sums;
    for (int row = 0, k = 0; row < 6; ++row) {
      system.gradient[row] += sums.gradient[row];
      for (int column = row; column < 6; ++column) system.hessian(row, column) += sums.hessian[k++];
    }
  }
  system.hessian = Matrix6(system.hessian.selfadjointView<Eigen::Upper>());
  return system;
}

InlierCounts Problem::count_inliers(const Pose3& pose) const {
  constexpr double kInlierDistance = 9.0;  // squared Mahalanobis: three standard deviations
  constexpr double kLevelShare = 0.8;      // of a level surface's information is vertical: up to 27 degrees
  const Matrix3 rotation = pose.linear();
  const Vector3 translation = pose.translation() - anchor_;
  InlierCounts counts;
  for (std::size_t t = 0; t < active_; ++t) {
    const NdtChunk& chunk = tasks_[t].chunk;
    counts.points += tasks_[t].size;
    for (std::size_t i = 0; i < tasks_[t].size; ++i) {
      const auto w = [&](std::size_t k) -> double { return chunk.information[k][i]; };
      const Vector3 e = rotation * row_of(chunk.point, i) + translation - row_of(chunk.mean, i);
      const double distance = e.x() * (w(0) * e.x() + 2.0 * (w(1) * e.y() + w(2) * e.z())) +
                              e.y() * (w(3) * e.y() + 2.0 * w(4) * e.z()) + w(5) * e.z() * e.z();
      const double trace = w(0) + w(3) + w(5);
      const bool inlier = trace > 0.0 && distance < kInlierDistance;
      counts.inliers += static_cast<std::size_t>(inlier);
      counts.level_inliers += static_cast<std::size_t>(inlier && w(5) > kLevelShare * trace);
    }
  }
  return counts;
}

}  // namespace waymark::detail::ndt
#endif
