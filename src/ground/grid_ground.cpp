#include <algorithm>
#include <limits>

#include <hwy/base.h>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/ground/grid_ground.hpp>

#include "core/buffers.hpp"
#include "ground/cell_grid.hpp"
#include "ground/terrain.hpp"

namespace waymark {
namespace {

using detail::ground::CellFloor;

// A point is the foot of an obstacle if another stands over it in the same spot, a sixteenth of a cell.
constexpr float kFootHeight = 0.05F;  // m: lower points are within the noise of the ground, and stay ground
constexpr float kFootReach = 1.5F;    // m: what is higher than this may be hanging over the ground

// Where an obstacle has no open ground around it, the terrain has come to rest on its lowest ring. The ground
// is somewhat lower than that.
constexpr float kFootSupport = 3.0F;  // open cells
constexpr float kFootDrop = 0.25F;    // m

std::uint32_t spot_of(std::uint32_t offset) { return (offset >> 12U & 12U) | (offset >> 6U & 3U); }

/// Calls `visit` with the index of each height from `low` to `high`.
template <class Visit>
void for_each_between(const std::vector<float>& heights, float low, float high, Visit visit) {
  constexpr std::size_t kRun = 64;
  for (std::size_t first = 0; first < heights.size(); first += kRun) {
    std::uint64_t selected =
        detail::ground::select_between(&heights[first], std::min(kRun, heights.size() - first), low, high);
    for (; selected != 0; selected &= selected - 1)
      visit(first + hwy::Num0BitsBelowLS1Bit_Nonzero64(selected));
  }
}

}  // namespace

struct GridGround::State {
  explicit State(const GridGroundOptions& given) : options(given), grid(static_cast<float>(given.cell_size)) {
    detail::OptionCheck("GridGroundOptions")
        .between("cell_size", options.cell_size, 0.05, 10.0)
        .positive("max_height", options.max_height)
        .positive("max_depth", options.max_depth);
  }

  void lay_floors() {
    constexpr float kUnknown = std::numeric_limits<float>::quiet_NaN();
    detail::resize_warm(floors, grid.slot_count());
    floors[detail::ground::kNoSlot] = {kUnknown};
    for (std::size_t cell = 1; cell < grid.slots.size(); ++cell) {
      const detail::ground::Surface& plane = terrain.under(cell);
      const detail::ground::LocalPoint corner = grid.corner(cell);
      const bool hidden = grid.samples[cell].weight < 1.0F && terrain.support(cell) < kFootSupport;
      const float level = plane.z_at(corner.x, corner.y) - kFootDrop * static_cast<float>(hidden);
      floors[grid.slots[cell]] = {terrain.is_alone(cell) ? kUnknown : level, plane.slope_x * grid.step(),
                                  plane.slope_y * grid.step()};
    }
  }

  void find_feet() {
    const auto top = static_cast<float>(options.max_height);
    const std::uint32_t* slot = grid.slot_of_point.data();
    const std::uint16_t* offset = grid.offset_of_point.data();
    CellFloor* floor = floors.data();
    PointClass* classes = result.classes.data();
    for_each_between(result.heights, std::nextafter(top, INFINITY), top + kFootReach,
                     [=](std::size_t i) { floor[slot[i]].covered |= 1U << spot_of(offset[i]); });
    for_each_between(result.heights, kFootHeight, top, [=](std::size_t i) {
      const bool foot = (floor[slot[i]].covered >> spot_of(offset[i]) & 1U) != 0;
      classes[i] = foot ? PointClass::obstacle : PointClass::ground;
    });
  }

  void classify(const CloudView& cloud) {
    const auto top = static_cast<float>(options.max_height);
    const auto bottom = static_cast<float>(-options.max_depth);
    const std::size_t size = cloud.size();
    const float* height = result.heights.data();
    PointClass* classes = result.classes.data();
    int unknown = 0;
    for (std::size_t i = 0; i < size; ++i) {
      const PointClass low = height[i] >= bottom ? PointClass::ground : PointClass::clutter;
      unknown |= static_cast<int>(std::isnan(height[i]));
      classes[i] = height[i] > top ? PointClass::obstacle : low;
    }
    for (std::size_t i = 0; unknown != 0 && i < size; ++i)
      if (std::isnan(height[i])) detail::ground::set_aside(cloud, i, result);
  }

  bool has_ground() const {
    std::size_t count = 0;
    return std::any_of(result.classes.begin(), result.classes.end(), [&](PointClass kind) {
      return kind == PointClass::ground && ++count == detail::ground::kMinPoints;
    });
  }

  GridGroundOptions options;
  detail::ground::CellGrid grid;
  detail::ground::Terrain terrain;
  std::vector<CellFloor> floors;  // for each slot
  GroundResult result;
};

GridGround::GridGround(const GridGroundOptions& options) : state_(detail::Pimpl<State>::make(options)) {}

const GroundResult& GridGround::segment(CloudView cloud) {
  State& state = *state_;
  detail::ground::prepare(state.result, cloud.size());
  state.grid.fill(cloud, state.result.heights.data());
  state.terrain.fit(state.grid.keys, state.grid.samples, static_cast<float>(state.options.cell_size));
  state.lay_floors();
  detail::ground::subtract_floors(state.floors.data(), state.grid.slot_of_point.data(),
                                  state.grid.offset_of_point.data(), cloud.size(),
                                  state.result.heights.data());
  state.classify(cloud);
  state.find_feet();
  if (!state.has_ground()) detail::ground::refuse(cloud, state.result);
  return state.result;
}

}  // namespace waymark
