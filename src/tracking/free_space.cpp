#include "tracking/free_space.hpp"

#include <algorithm>
#include <array>

#include "filter/polar.hpp"

namespace waymark::detail {
namespace {

constexpr std::size_t kFreeColumns = 720;
constexpr std::size_t kFreeRows = 128;     // slopes from -0.6 to 0.4, half a degree each
constexpr float kRowsBetweenBeams = 6.0F;  // a wider gap is a missing return, which proves nothing
constexpr float kNoReturn = 1e12F;
constexpr std::size_t kFreeBlock = 256;

struct PolarBlock {
  std::array<float, kFreeBlock> x{}, y{}, z{}, slope{};
  std::array<std::uint16_t, kFreeBlock> azimuth{};

  /// Calls `visit(cell, squared level range)` for each of the first `count` points that has a cell.
  template <class Visit>
  void for_each_cell(std::size_t count, const Visit& visit) {
    to_polar(x.data(), y.data(), z.data(), count, 1.0F, slope.data(), azimuth.data());
    for (std::size_t i = 0; i < count; ++i) {
      const float row = (slope[i] + 0.6F) * kFreeRows;
      if (!(row >= 0.0F && row < kFreeRows)) continue;
      visit(static_cast<unsigned>(row) * kFreeColumns + (azimuth[i] * kFreeColumns >> 16U),
            x[i] * x[i] + y[i] * y[i]);
    }
  }
};

}  // namespace

void FreeSpace::build(double time, CloudView scan, const Pose3& T_world_sensor) {
  time_ = time;
  T_sensor_world_ = T_world_sensor.inverse();
  nearest_.assign(kFreeRows * kFreeColumns, kNoReturn);
  PolarBlock block;
  float* nearest = nearest_.data();
  for (std::size_t first = 0; first < scan.size(); first += kFreeBlock) {
    const std::size_t count = std::min(kFreeBlock, scan.size() - first);
    CloudAccess::read(scan, first, count, {block.x.data(), block.y.data(), block.z.data()});
    block.for_each_cell(
        count, [nearest](std::size_t cell, float range) { nearest[cell] = std::min(nearest[cell], range); });
  }
  close_gaps();
}

/// A cell is free up to the nearest return in it, in the next beam below and above, and beside those.
void FreeSpace::close_gaps() {
  free_.assign(kFreeRows * kFreeColumns, kNoReturn);
  std::array<float, kFreeColumns + 2> row{};
  for (const bool upward : {true, false}) {
    std::array<float, kFreeColumns> last{}, rows_since{};
    for (std::size_t step = 0; step < kFreeRows; ++step) {
      const std::size_t first = (upward ? step : kFreeRows - 1 - step) * kFreeColumns;
      std::copy_n(&nearest_[first], kFreeColumns, &row[1]);
      row.front() = row[kFreeColumns];
      row.back() = row[1];
      float* out = &free_[first];
      for (std::size_t c = 0; c < kFreeColumns; ++c) {
        const float left = row[c], middle = row[c + 1], right = row[c + 2], before = last[c],
                    since = rows_since[c];
        const float here = std::min(std::min(left, middle), right);
        out[c] = std::min(out[c], std::min(here, since < kRowsBetweenBeams ? before : 0.0F));
        last[c] = here < kNoReturn ? here : before;
        rows_since[c] = here < kNoReturn ? 0.0F : since + 1.0F;
      }
    }
  }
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
  block.for_each_cell(count, [&](std::size_t cell, float squared_range) {
    const float reach = std::sqrt(squared_range) + margin;
    inside += static_cast<int>(reach * reach < free_[cell]);
  });
  return inside;
}

}  // namespace waymark::detail
