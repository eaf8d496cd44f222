#include <algorithm>
#include <cmath>
#include <limits>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/random.hpp>
#include <waymark/filter/detail/middle.hpp>
#include <waymark/registration/detail/ndt_problem.hpp>

namespace waymark::detail {
namespace {

constexpr double kSourceReach = 1e5;     // m from the pivot; farther points are strays, and lost in floats
constexpr double kInlierDistance = 9.0;  // squared Mahalanobis: three standard deviations
constexpr double kLevelShare = 0.8;      // of a level surface's information is vertical: up to 27 degrees
constexpr Cell3 kNoOctant{std::numeric_limits<std::int32_t>::min(), 0, 0};

struct CellMatch {
  const NdtGaussian* gaussian = nullptr;
  Vector3 mean = Vector3::Zero();
};

inline CellMatch look_up(const NdtGrid& grid, Cell3 cell) {
  const std::uint32_t number = grid.index.find(cell);
  if (number == CellIndex::kNone || grid.gaussians[number].shape == NdtShape::unknown) return {};
  const auto& mean = grid.gaussians[number].mean;
  return {&grid.gaussians[number],
          Vector3(cell.x, cell.y, cell.z) * grid.cell_size + Vector3(mean[0], mean[1], mean[2])};
}

/// The point's own cell, or else the nearest of the seven that touch its octant of that cell.
CellMatch find_match(const NdtGrid& grid, Cell3 octant, const Vector3& point) {
  const Cell3 own{octant.x >> 1, octant.y >> 1, octant.z >> 1};
  CellMatch best = grid.shaped.may_hold(own) ? look_up(grid, own) : CellMatch{};
  if (best.gaussian != nullptr) return best;
  const Cell3 side{2 * (octant.x & 1) - 1, 2 * (octant.y & 1) - 1, 2 * (octant.z & 1) - 1};
  std::array<Cell3, 7> around;
  std::size_t count = 0;
  for (int i = 1; i < 8; ++i) {
    const Cell3 cell{own.x + side.x * (i & 1), own.y + side.y * (i >> 1 & 1), own.z + side.z * (i >> 2)};
    around[count] = cell;
    count += static_cast<std::size_t>(grid.shaped.may_hold(cell));
  }
  double least = grid.cell_size * grid.cell_size;
  for (std::size_t i = 0; i < count; ++i) {
    const CellMatch other = look_up(grid, around[i]);
    if (other.gaussian == nullptr) continue;
    const double distance = (other.mean - point).squaredNorm();
    if (distance >= least) continue;
    least = distance;
    best = other;
  }
  return best;
}

Vector3 row_of(const std::array<NdtChunk::Column, 3>& columns, std::size_t i) {
  return {columns[0][i], columns[1][i], columns[2][i]};
}

}  // namespace

std::size_t NdtProblem::sample(CloudView source, std::size_t most) {
  pivot_ = middle_of(source);
  resize_warm(finite_, source.size());
  std::size_t usable = 0;
  std::size_t dropped_points = 0;
  for (std::size_t i = 0; i < source.size(); ++i) {
    const CloudPoint point = source[i];
    const double x = point.x - pivot_.x(), y = point.y - pivot_.y(), z = point.z - pivot_.z();
    if (std::abs(x) + std::abs(y) + std::abs(z) < kSourceReach) {
      finite_[usable++] = {static_cast<float>(x), static_cast<float>(y), static_cast<float>(z)};
    } else if (!fits_floats(point)) {
      ++dropped_points;
    }
  }

  // One point at random from each stretch of the cloud, dealt out in turn: every chunk covers the scene.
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

void NdtProblem::use(const NdtGrid& grid, std::size_t count, const Pose3& pose) {
  grid_ = &grid;
  anchor_ = pose.translation();
  active_ = std::min(tasks_.size(), (count + kNdtChunkSize - 1) / kNdtChunkSize);
  for (std::size_t i = 0; i < active_; ++i) tasks_[i].octants.fill(kNoOctant);
}

void NdtProblem::match(Task& task, const Pose3& pose) const {
  const Matrix3 rotation = pose.linear();
  const Vector3 translation = pose.translation();
  const double per_metre = 2.0 / grid_->cell_size;
  for (std::size_t i = 0; i < task.size; ++i) {
    const Vector3 p = rotation * row_of(task.chunk.point, i) + translation;
    const Cell3 octant = cell_at(p, per_metre);
    if (octant == task.octants[i]) continue;
    task.octants[i] = octant;
    const CellMatch found = find_match(*grid_, octant, p);
    const bool matched = found.gaussian != nullptr;
    for (int k = 0; k < 3; ++k)
      task.chunk.mean[k][i] = matched ? static_cast<float>(found.mean[k] - anchor_[k]) : 0.0F;
    for (int k = 0; k < 6; ++k)
      task.chunk.information[k][i] = matched ? found.gaussian->information[k] : 0.0F;
  }
}

NdtSystem NdtProblem::linearize(const Pose3& pose, bool rematch) {
  NdtMotion motion{};
  for (int row = 0; row < 3; ++row) {
    motion.translation[row] = static_cast<float>(pose(row, 3) - anchor_[row]);
    for (int column = 0; column < 3; ++column)
      motion.rotation[3 * row + column] = static_cast<float>(pose(row, column));
  }
  workers_.for_each(active_, [&](std::size_t i) {
    if (rematch) match(tasks_[i], pose);
    tasks_[i].sums = score_chunk(tasks_[i].chunk, motion);
  });
  NdtSystem system;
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

NdtCounts NdtProblem::count_inliers(const Pose3& pose) const {
  const Matrix3 rotation = pose.linear();
  const Vector3 translation = pose.translation() - anchor_;
  NdtCounts counts;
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

}  // namespace waymark::detail
