#include <algorithm>
#include <array>

#include <waymark/filter/detail/polar.hpp>
#include <waymark/tracking/detail/beam_gaps.hpp>
#include <waymark/tracking/detail/free_space.hpp>

namespace waymark::detail {
namespace {

constexpr std::size_t kFreeBlock = 256;
constexpr std::uint32_t kNoCell = kFreeRows * kFreeColumns;

/// The direction and the squared level range of each of some points.
struct PolarBlock {
  std::array<float, kFreeBlock> x, y, z, range;
  std::array<std::uint32_t, kFreeBlock> cell;

  void find_cells(std::size_t count) {
    for (auto* column : {&x, &y, &z})
      std::fill(column->begin() + count, column->begin() + std::min(count + kPolarPadding, kFreeBlock), 0.0F);
    std::array<float, kFreeBlock> slope;
    std::array<std::uint16_t, kFreeBlock> azimuth;
    to_polar(x.data(), y.data(), z.data(), count, 1.0F, slope.data(), azimuth.data());
    for (std::size_t i = 0; i < count; ++i) {
      const float row = (slope[i] + 0.6F) * kFreeRows;
      const float rows = std::min(row >= 0.0F ? row : float{kFreeRows}, float{kFreeRows});
      const auto column = static_cast<std::uint16_t>(azimuth[i] * std::uint32_t{kFreeColumns} >> 16U);
      const auto whole_rows = static_cast<std::uint16_t>(static_cast<std::int32_t>(rows));
      cell[i] = whole_rows * std::uint32_t{kFreeColumns} + column;
      range[i] = x[i] * x[i] + y[i] * y[i];
    }
  }
};

}  // namespace

FreeSpace::FreeSpace() { free_.reserve(kNoCell); }

void FreeSpace::build(double time, const SweepColumns& scan, const Pose3& T_world_sensor,
                      std::vector<float>& scratch) {
  time_ = time;
  T_sensor_world_ = T_world_sensor.inverse();
  scratch.assign(kNoCell + kFreeColumns, kNoReturn);  // One more row takes the points that have no cell.
  float* nearest = scratch.data();
  PolarBlock block;
  for (std::size_t first = 0; first < scan.size(); first += kFreeBlock) {
    const std::size_t count = std::min(kFreeBlock, scan.size() - first);
    std::copy_n(&scan.x[first], count, block.x.data());
    std::copy_n(&scan.y[first], count, block.y.data());
    std::copy_n(&scan.z[first], count, block.z.data());
    block.find_cells(count);
    const auto add = [&](std::size_t i) {
      nearest[block.cell[i]] = std::min(nearest[block.cell[i]], block.range[i]);
    };
    // Successive points tend to share a cell, and would wait for each other's writes.
    const std::size_t quarter = count / 4;
    for (std::size_t i = 0; i < quarter; ++i) {
      for (std::size_t part = 0; part < 4; ++part) add(i + part * quarter);
    }
    for (std::size_t i = 4 * quarter; i < count; ++i) add(i);
  }
  free_.resize(kNoCell);
  close_beam_gaps(nearest, free_.data());
}

int FreeSpace::count_inside(const Vector3& origin, const float* x, const float* y, const float* z,
                            std::size_t count, float margin) const {
  if (free_.empty()) return 0;
  const Eigen::Matrix3f rotation = T_sensor_world_.linear().cast<float>();
  const Eigen::Vector3f shift = (T_sensor_world_ * origin).cast<float>();
  PolarBlock block;
  count = std::min(count, kFreeBlock);
  for (std::size_t i = 0; i < count; ++i) {
    const Eigen::Vector3f p = rotation * Eigen::Vector3f(x[i], y[i], z[i]) + shift;
    block.x[i] = p.x(), block.y[i] = p.y(), block.z[i] = p.z();
  }
  int inside = 0;
  block.find_cells(count);
  for (std::size_t i = 0; i < count; ++i) {
    const float reach = std::sqrt(block.range[i]) + margin;
    if (block.cell[i] < kNoCell) inside += static_cast<int>(reach * reach < free_[block.cell[i]]);
  }
  return inside;
}

}  // namespace waymark::detail
