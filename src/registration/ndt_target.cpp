#include <algorithm>
#include <cmath>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/registration/detail/ndt_pyramid.hpp>
#include <waymark/registration/ndt_target.hpp>

namespace waymark {
namespace detail {
namespace {

constexpr double kFarthestCell = 1e9;      // leaves room in an int32 for neighbours and half cells
constexpr double kFinestBlur = 0.04;       // cells; about a LiDAR's noise at the default size
constexpr double kWidestBlur = 0.16;       // cells; coarse grids are blurred to reach far
constexpr std::size_t kTargetBlock = 256;  // points whose cells are looked up together

Vector3 corner_of(Cell3 cell, double size) { return Vector3(cell.x, cell.y, cell.z) * size; }

Cell3 parent_of(Cell3 cell) { return {cell.x >> 1, cell.y >> 1, cell.z >> 1}; }

/// Must precede touching `count` more cells.
void make_room_to_add(NdtGrid& grid, std::size_t count) {
  grid.touched.make_room(count);
  if (grid.added.size() < grid.touched.capacity()) grid.added.resize(grid.touched.capacity());
}

void add_point(NdtMoments& to, const Vector3& p) {
  to.count += 1.0;
  for (int i = 0, k = 0; i < 3; ++i) {
    to.sum[i] += p[i];
    for (int j = i; j < 3; ++j) to.squares[k++] += p[i] * p[j];
  }
}

/// Adds up to kTargetBlock points to the sums of the cells that they touch. Returns how many it dropped.
std::size_t add_block(NdtGrid& grid, CloudView cloud, std::size_t first, std::size_t count,
                      const Pose3& pose) {
  const double size = grid.cell_size;
  const double per_metre = 1.0 / size;
  const Matrix3 rotation = pose.linear();
  std::array<Vector3, kTargetBlock> points;
  std::array<Cell3, kTargetBlock> cells;
  std::array<std::uint32_t, kTargetBlock> numbers;
  std::size_t kept = 0;
  for (std::size_t i = first; i < first + count; ++i) {
    const CloudPoint point = cloud[i];
    points[kept] = rotation.col(0) * point.x + rotation.col(1) * point.y + rotation.col(2) * point.z +
                   pose.translation();
    kept += static_cast<std::size_t>(points[kept].cwiseAbs().sum() < kFarthestCell * size);
  }
  for (std::size_t i = 0; i < kept; ++i) cells[i] = cell_at(points[i], per_metre);
  make_room_to_add(grid, kept);
  grid.touched.insert(cells.data(), kept, numbers.data());
  for (std::size_t i = 0; i < kept; ++i)
    add_point(grid.added[numbers[i]], points[i] - corner_of(cells[i], size));
  return count - kept;
}

/// Adds sums that were measured from a corner at `shift`.
void add_moments(NdtMoments& to, const NdtMoments& from, const Vector3& shift) {
  to.count += from.count;
  for (int i = 0, k = 0; i < 3; ++i) {
    const double moved = from.sum[i] + from.count * shift[i];
    to.sum[i] += moved;
    for (int j = i; j < 3; ++j, ++k)
      to.squares[k] += from.squares[k] + shift[i] * from.sum[j] + moved * shift[j];
  }
}

void pass_up(const NdtGrid& fine, NdtGrid& coarse) {
  for (std::size_t i = 0; i < fine.touched.size(); ++i) {
    const Cell3 cell = fine.touched[i];
    make_room_to_add(coarse, 1);
    add_moments(coarse.added[coarse.touched.insert(parent_of(cell))], fine.added[i],
                corner_of({cell.x & 1, cell.y & 1, cell.z & 1}, fine.cell_size));
  }
}

/// Merges the added sums into the grid and fits the cells they touch. `coarse` is up to date, or null.
void refit(NdtGrid& grid, const NdtGrid* coarse) {
  grid.index.make_room(grid.touched.size());
  grid.moments.resize(grid.index.capacity());
  grid.gaussians.resize(grid.index.capacity());
  for (std::size_t i = 0; i < grid.touched.size(); ++i) {
    const std::size_t known = grid.index.size();
    const std::uint32_t number = grid.index.insert(grid.touched[i]);
    NdtMoments& moments = grid.moments[number];
    if (number == known) moments = {};
    add_moments(moments, grid.added[i], Vector3::Zero());
    grid.added[i] = {};
    const NdtGaussian* parent =
        coarse != nullptr ? &coarse->gaussians[coarse->index.find(parent_of(grid.touched[i]))] : nullptr;
    grid.gaussians[number] = fit_gaussian(moments, grid, parent, coarse != nullptr ? coarse->blur : 0.0);
    if (grid.gaussians[number].shape != NdtShape::unknown) grid.shaped.insert(grid.touched[i]);
  }
  grid.touched.clear();
}

void forget_beyond(NdtGrid& grid, const Vector3& centre, double radius) {
  const std::size_t count = grid.index.size();
  grid.index.clear();  // The cells stay readable, and each moves to a number no higher than it had.
  grid.shaped.clear();
  for (std::size_t i = 0; i < count; ++i) {
    const Cell3 cell = grid.index[i];
    const Vector3 mean =
        corner_of(cell, grid.cell_size) + Eigen::Vector3f(grid.gaussians[i].mean.data()).cast<double>();
    if ((mean - centre).squaredNorm() > radius * radius) continue;
    const std::uint32_t number = grid.index.insert(cell);
    grid.moments[number] = grid.moments[i];
    grid.gaussians[number] = grid.gaussians[i];
    if (grid.gaussians[i].shape != NdtShape::unknown) grid.shaped.insert(cell);
  }
}

}  // namespace
}  // namespace detail

NdtTarget::NdtTarget(const NdtTargetOptions& options) : pyramid_(detail::Pimpl<detail::NdtPyramid>::make()) {
  detail::OptionCheck("NdtTargetOptions")
      .between("cell_size", options.cell_size, 1e-3, 1e3)
      .between("levels", options.levels, 1, 8);
  pyramid_->grids.resize(static_cast<std::size_t>(options.levels));
  double scale = 1.0;
  for (detail::NdtGrid& grid : pyramid_->grids) {
    grid.cell_size = options.cell_size * scale;
    grid.blur = grid.cell_size * std::min(detail::kFinestBlur * scale, detail::kWidestBlur);
    scale *= 2.0;
  }
}

NdtTarget::NdtTarget(CloudView cloud, const NdtTargetOptions& options) : NdtTarget(options) { add(cloud); }

std::size_t NdtTarget::add(CloudView cloud, const Pose3& T_target_cloud) {
  const std::size_t dropped = gather(cloud, T_target_cloud);
  fit_gathered();
  return dropped;
}

std::size_t NdtTarget::gather(CloudView cloud, const Pose3& T_target_cloud) {
  if (!T_target_cloud.matrix().allFinite()) throw Error("NdtTarget: T_target_cloud is not finite");
  std::size_t dropped = 0;
  for (std::size_t first = 0; first < cloud.size(); first += detail::kTargetBlock) {
    const std::size_t count = std::min(detail::kTargetBlock, cloud.size() - first);
    dropped += detail::add_block(pyramid_->grids[0], cloud, first, count, T_target_cloud);
  }
  return dropped;
}

void NdtTarget::fit_gathered() {
  auto& grids = pyramid_->grids;
  for (std::size_t level = 1; level < grids.size(); ++level) detail::pass_up(grids[level - 1], grids[level]);
  for (std::size_t level = grids.size(); level-- > 0;)
    detail::refit(grids[level], level + 1 < grids.size() ? &grids[level + 1] : nullptr);
}

void NdtTarget::keep_within(const Vector3& centre, double radius) {
  if (!centre.allFinite()) throw Error("NdtTarget: the centre is not finite");
  if (!(radius >= 0.0)) throw Error("NdtTarget: the radius is negative or not a number");
  for (detail::NdtGrid& grid : pyramid_->grids) detail::forget_beyond(grid, centre, radius);
}

void NdtTarget::clear() {
  for (detail::NdtGrid& grid : pyramid_->grids) {
    grid.index.clear();
    grid.shaped.clear();
  }
}

std::size_t NdtTarget::size() const { return pyramid_->grids[0].index.size(); }

}  // namespace waymark
