#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/ground/detail/cell_grid.hpp>
#include <waymark/ground/detail/terrain.hpp>
#include <waymark/ground/ground_result.hpp>

namespace waymark {

struct GridGroundOptions {
  double cell_size = 0.5;   ///< m: the lowest point of each cell is a sample of the terrain
  double max_height = 0.2;  ///< m: points higher above the terrain are obstacles
  double max_depth = 0.5;   ///< m: points deeper under the terrain are clutter
  int threads = 1;          ///< the result is the same with any number
};

/// Finds the ground with a terrain model that follows slopes and hills. It takes scans and survey clouds of
/// any size and order, with z roughly up, and needs no sensor position. Heights are measured along z.
class GridGround {
 public:
  WAYMARK_API explicit GridGround(const GridGroundOptions& options = {});

  /// The result lasts until the next call.
  WAYMARK_API const GroundResult& segment(CloudView cloud);

  // Not inline: with so many buffers they would be slow for a linked consumer to compile.
  WAYMARK_API GridGround(GridGround&&) noexcept;
  WAYMARK_API GridGround& operator=(GridGround&&) noexcept;
  WAYMARK_API ~GridGround();

 private:
  static constexpr std::size_t kWordBits = 64;

  WAYMARK_API void set_cell_planes();
  WAYMARK_API void classify_by_height(const CloudView& cloud);
  WAYMARK_API void reclassify_obstacle_feet();
  WAYMARK_API bool has_ground() const;

  GridGroundOptions options_;
  detail::Workers workers_;
  detail::ground::CellGrid grid_;
  detail::ground::Terrain terrain_;
  std::vector<detail::ground::CellPlane> planes_;  ///< for each slot of the grid
  std::vector<std::uint64_t> low_obstacle_bits_;   ///< for each point: whether it may stand over a foot
  std::vector<std::uint64_t> raised_ground_bits_;  ///< for each point: whether it may be a foot
  GroundResult result_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(ground)
#include <atomic>

namespace waymark {

GridGround::GridGround(const GridGroundOptions& options)
    : options_(options), workers_(options.threads), grid_(static_cast<float>(options.cell_size)) {
  detail::OptionCheck("GridGroundOptions")
      .between("cell_size", options.cell_size, 0.05, 10.0)
      .positive("max_height", options.max_height)
      .positive("max_depth", options.max_depth);
}

GridGround::GridGround(GridGround&&) noexcept = default;
GridGround& GridGround::operator=(GridGround&&) noexcept = default;
GridGround::~GridGround() = default;

const GroundResult& GridGround::segment(CloudView cloud) {
  detail::ground::reset_result(result_, cloud.size());
  grid_.fill(cloud, result_.heights.data());
  terrain_.fit(grid_, static_cast<float>(options_.cell_size));
  set_cell_planes();
  classify_by_height(cloud);
  reclassify_obstacle_feet();
  if (!has_ground()) detail::ground::report_no_ground(cloud, result_);
  return result_;
}

/// Where an obstacle has no open ground around it, the fit rests on its lowest ring, and so is lowered.
void GridGround::set_cell_planes() {
  using detail::ground::kUnknownHeight;
  constexpr float kMinOpenCells = 3.0F;       // in and around the patch, for the fit to count as ground
  constexpr float kLowestRingHeight = 0.25F;  // m above the ground, typically
  detail::resize_warm(planes_, grid_.slot_count());
  planes_[detail::ground::kNoSlot] = {kUnknownHeight};
  for (std::size_t cell = 1; cell < grid_.slots.size(); ++cell) {
    const detail::ground::Surface& plane = terrain_.under(cell);
    const detail::ground::LocalPoint corner = grid_.corner(cell);
    const bool occluded = grid_.samples[cell].weight < 1.0F && terrain_.support(cell) < kMinOpenCells;
    const float level = plane.z_at(corner.x, corner.y) - kLowestRingHeight * static_cast<float>(occluded);
    planes_[grid_.slots[cell]] = {terrain_.is_isolated(cell) ? kUnknownHeight : level,
                                  plane.slope_x * grid_.step(), plane.slope_y * grid_.step()};
  }
}

/// Turns z into height, gives the classes that follow from height alone, and selects the points of the next
/// step.
void GridGround::classify_by_height(const CloudView& cloud) {
  constexpr float kMinFootHeight = 0.05F;     // m: lower points are within the noise of the ground
  constexpr float kMinOverhangHeight = 1.5F;  // m over max_height: higher points may hang over open ground
  constexpr std::size_t kPointsPerTask = 64 * kWordBits;  // they stay in the L1 cache
  const auto bottom = static_cast<float>(-options_.max_depth);
  const auto top = static_cast<float>(options_.max_height);
  const float above_top = std::nextafter(top, std::numeric_limits<float>::max());
  for (auto* bits : {&low_obstacle_bits_, &raised_ground_bits_})
    detail::resize_ample(*bits, (cloud.size() + kWordBits - 1) / kWordBits);
  std::atomic<std::size_t> dropped{0};
  detail::for_each_stretch(workers_, cloud.size(), kPointsPerTask, [&](std::size_t first, std::size_t end) {
    const std::size_t count = end - first;
    float* heights = &result_.heights[first];
    detail::ground::subtract_terrain(planes_.data(), &grid_.slot_of_point[first],
                                     &grid_.offset_of_point[first], count, heights);
    detail::ground::select_between(heights, count, above_top, top + kMinOverhangHeight,
                                   &low_obstacle_bits_[first / kWordBits]);
    detail::ground::select_between(heights, count, kMinFootHeight, top,
                                   &raised_ground_bits_[first / kWordBits]);
    const bool any_unknown = detail::ground::classify(heights, count, bottom, top, &result_.classes[first]);
    if (!any_unknown) return;
    std::size_t invalid = 0;
    for (std::size_t i = first; i < end; ++i) {
      if (detail::is_nan(result_.heights[i]))
        invalid += detail::ground::mark_unknown(cloud, i, PointClass::clutter, result_);
    }
    dropped += invalid;
  });
  result_.dropped_points = dropped;
}

/// A raised ground point is the foot of an obstacle if one stands over it in the same sixteenth of a cell.
void GridGround::reclassify_obstacle_feet() {
  const auto for_each_set = [](const std::vector<std::uint64_t>& bits, auto visit) {
    for (std::size_t word = 0; word < bits.size(); ++word) {
      for (std::uint64_t left = bits[word]; left != 0; left &= left - 1)
        visit(word * kWordBits + static_cast<std::size_t>(__builtin_ctzll(left)));
    }
  };
  const std::uint32_t* slots = grid_.slot_of_point.data();
  const std::uint16_t* offsets = grid_.offset_of_point.data();
  detail::ground::CellPlane* planes = planes_.data();
  PointClass* classes = result_.classes.data();
  // The top two bits of the offset's x and y.
  const auto subcell = [](std::uint32_t offset) { return (offset >> 12U & 12U) | (offset >> 6U & 3U); };
  for_each_set(low_obstacle_bits_,
               [=](std::size_t i) { planes[slots[i]].covered |= 1U << subcell(offsets[i]); });
  for_each_set(raised_ground_bits_, [=](std::size_t i) {
    const bool foot = (planes[slots[i]].covered >> subcell(offsets[i]) & 1U) != 0;
    classes[i] = foot ? PointClass::obstacle : PointClass::ground;
  });
}

bool GridGround::has_ground() const {
  std::size_t count = 0;
  return std::any_of(result_.classes.begin(), result_.classes.end(), [&](PointClass kind) {
    return kind == PointClass::ground && ++count == detail::ground::kMinPoints;
  });
}

}  // namespace waymark
#endif
