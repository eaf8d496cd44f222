#include <algorithm>
#include <atomic>
#include <limits>

#include <hwy/base.h>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/ground/detail/cell_grid.hpp>
#include <waymark/ground/detail/terrain.hpp>
#include <waymark/ground/grid_ground.hpp>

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

constexpr std::size_t kHeightRun = 64;  // points that one word of a selection covers

/// Calls `visit` with the index of each point whose bit is set.
template <class Visit>
void for_each_selected(const std::vector<std::uint64_t>& selection, Visit visit) {
  for (std::size_t run = 0; run < selection.size(); ++run) {
    for (std::uint64_t left = selection[run]; left != 0; left &= left - 1)
      visit(run * kHeightRun + hwy::Num0BitsBelowLS1Bit_Nonzero64(left));
  }
}

}  // namespace

struct GridGround::State {
  explicit State(const GridGroundOptions& given)
      : options(given), workers(given.threads), grid(static_cast<float>(given.cell_size)) {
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
    const std::uint32_t* slot = grid.slot_of_point.data();
    const std::uint16_t* offset = grid.offset_of_point.data();
    CellFloor* floor = floors.data();
    PointClass* classes = result.classes.data();
    for_each_selected(standing, [=](std::size_t i) { floor[slot[i]].covered |= 1U << spot_of(offset[i]); });
    for_each_selected(low_lying, [=](std::size_t i) {
      const bool foot = (floor[slot[i]].covered >> spot_of(offset[i]) & 1U) != 0;
      classes[i] = foot ? PointClass::obstacle : PointClass::ground;
    });
  }

  /// Turns z into height, and gives the classes that height alone tells. Returns whether any height is
  /// unknown.
  bool judge(std::size_t first, std::size_t count) {
    const auto top = static_cast<float>(options.max_height);
    float* height = &result.heights[first];
    detail::ground::subtract_floors(floors.data(), &grid.slot_of_point[first], &grid.offset_of_point[first],
                                    count, height);
    detail::ground::select_between(height, count, std::nextafter(top, INFINITY), top + kFootReach,
                                   &standing[first / kHeightRun]);
    detail::ground::select_between(height, count, kFootHeight, top, &low_lying[first / kHeightRun]);
    return detail::ground::classify(height, count, static_cast<float>(-options.max_depth), top,
                                    &result.classes[first]);
  }

  void judge_points(const CloudView& cloud) {
    constexpr std::size_t kStretch = 64 * kHeightRun;  // stays in the first cache
    for (auto* selection : {&standing, &low_lying})
      detail::resize_ample(*selection, (cloud.size() + kHeightRun - 1) / kHeightRun);
    std::atomic<std::size_t> dropped{0};
    detail::for_each_stretch(workers, cloud.size(), kStretch, [&](std::size_t first, std::size_t end) {
      if (!judge(first, end - first)) return;
      std::size_t invalid = 0;
      for (std::size_t i = first; i < end; ++i) {
        if (!std::isnan(result.heights[i])) continue;
        result.classes[i] = detail::ground::class_out_of_reach(cloud[i]);
        invalid += result.classes[i] == PointClass::invalid ? 1U : 0U;
      }
      dropped += invalid;
    });
    result.dropped_points = dropped;
  }

  bool has_ground() const {
    std::size_t count = 0;
    return std::any_of(result.classes.begin(), result.classes.end(), [&](PointClass kind) {
      return kind == PointClass::ground && ++count == detail::ground::kMinPoints;
    });
  }

  GridGroundOptions options;
  detail::Workers workers;
  detail::ground::CellGrid grid;
  detail::ground::Terrain terrain;
  std::vector<CellFloor> floors;                   // for each slot
  std::vector<std::uint64_t> standing, low_lying;  // a bit for each point that may cover a foot, or be one
  GroundResult result;
};

GridGround::GridGround(const GridGroundOptions& options) : state_(detail::Pimpl<State>::make(options)) {}

const GroundResult& GridGround::segment(CloudView cloud) {
  State& state = *state_;
  detail::ground::prepare(state.result, cloud.size());
  state.grid.fill(cloud, state.result.heights.data());
  state.terrain.fit(state.grid.keys, state.grid.samples, static_cast<float>(state.options.cell_size));
  state.lay_floors();
  state.judge_points(cloud);
  state.find_feet();
  if (!state.has_ground()) detail::ground::refuse(cloud, state.result);
  return state.result;
}

}  // namespace waymark
