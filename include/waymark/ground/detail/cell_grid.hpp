#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <utility>
#include <vector>

#include <waymark/core/detail/cell_index.hpp>
#include <waymark/ground/detail/local_cloud.hpp>
#include <waymark/ground/detail/places.hpp>

namespace waymark::detail::ground {

/// The lowest point of a cell, and how likely it is to be ground from what the cell alone shows.
struct TerrainSample {
  LocalPoint point;
  float weight = 0.0F;
};

/// Sorts points into square cells, and takes a terrain sample from each. A cell has a slot: those of the
/// dense window come first, then kNoSlot for the points out of reach, then the hashed cells outside the
/// window.
class CellGrid {
 public:
  explicit CellGrid(float cell_size) : step_(cell_size / (1 << kStepBits)) {}

  /// Also writes the z of each point, as seen from the cloud's local origin.
  WAYMARK_API void fill(const CloudView& cloud, float* z);

  float step() const { return step_; }
  std::size_t slot_count() const { return columns_.size(); }

  /// The corner of a cell from which offsets count.
  LocalPoint corner(std::size_t cell) const {
    const auto metres = [&](std::uint64_t index) {
      return step_ * static_cast<float>(static_cast<std::int32_t>(index << kStepBits) - kZeroStep);
    };
    return {metres(keys[cell] >> 32U), metres(keys[cell] & UINT32_MAX), 0.0F};
  }

  // For each occupied cell, numbered from 1: 0 stands for no cell.
  std::vector<std::uint32_t> slots;
  std::vector<std::uint64_t> keys;
  std::vector<TerrainSample> samples;

  // For each point.
  std::vector<std::uint32_t> slot_of_point;
  std::vector<std::uint16_t> offset_of_point;

 private:
  struct Column {
    std::int64_t lowest = std::numeric_limits<std::int64_t>::max();  // rank, then offset
    std::uint64_t layers = 0;                                        // a bit for each that holds a point
  };

  static constexpr std::uint32_t kFirstOutside = kNoSlot + 1;

  WAYMARK_API void place_outside_window(Places& places, std::size_t count);
  WAYMARK_API void add_block(const Places& places, std::size_t count);
  WAYMARK_API void take_samples();

  float step_;  // m
  GridFrame frame_;
  CellIndex<std::uint64_t> outside_;
  std::vector<Column> columns_;  // for each slot; all empty between calls
};

}  // namespace waymark::detail::ground

#if WAYMARK_DEFINES(ground)
#include <waymark/filter/detail/middle.hpp>

namespace waymark::detail::ground {

inline float z_of_rank(std::int32_t rank) {
  const std::int32_t bits = rank < 0 ? rank ^ INT32_MAX : rank;
  float z = 0.0F;
  std::memcpy(&z, &bits, sizeof z);
  return z;
}

/// A lowest point from which something rises may be the bottom of a car, or of a wall that is partly hidden.
/// A canopy leaves the layers just above the ground empty, and costs no weight.
inline float weight_of_lowest(float z, std::uint64_t layers) {
  constexpr std::uint64_t kRisingLayers = 0xFFF8;           // from about 0.3 m to 2 m
  constexpr std::array<float, 2> kWeights = {1.0F, 0.05F};  // of open ground, and with something rising
  const auto base = static_cast<std::uint32_t>(std::lrint(z * kLayersPerMetre)) & 63U;
  const std::uint64_t from_base = layers >> base | layers << ((64U - base) & 63U);
  return kWeights[(from_base & kRisingLayers) != 0 ? 1 : 0];
}

void CellGrid::fill(const CloudView& cloud, float* z) {
  constexpr std::size_t kUsualCellsOutside = 1024;  // the far returns of a scan
  const Vector3 middle = middle_of(cloud);
  const Origin origin = origin_near(middle.x(), middle.y(), middle.z());
  const auto first_cell = [&](int axis) {
    const double from_origin = std::clamp<double>(middle[axis] - origin[axis], -kMaxReach, kMaxReach);
    return (kZeroStep >> kStepBits) + cell_of(from_origin, step_ * (1 << kStepBits)) -
           (1 << (kWindowBits - 1));
  };
  frame_ = {1.0F / step_, first_cell(0), first_cell(1)};
  outside_.clear();
  outside_.reserve(kUsualCellsOutside);
  resize_warm(columns_, kFirstOutside);
  columns_[kNoSlot].layers = 1;  // so that it never counts as newly occupied
  slots.reserve(kWindowSlots);
  slots.assign(1, kNoSlot);
  resize_warm(slot_of_point, cloud.size());
  resize_warm(offset_of_point, cloud.size());

  PointBlock block{};
  Places places{};
  for (std::size_t first = 0; first < cloud.size(); first += PointBlock::kCapacity) {
    const std::size_t count = block.read(cloud, origin, first);
    if (locate(block.x.data(), block.y.data(), block.z.data(), count, frame_, places))
      place_outside_window(places, count);
    add_block(places, count);
    std::copy_n(block.z.data(), count, z + first);
    std::copy_n(places.slot, count, &slot_of_point[first]);
    std::copy_n(places.offset, count, &offset_of_point[first]);
  }
  take_samples();
}

void CellGrid::place_outside_window(Places& places, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) {
    if (places.slot[i] != std::int32_t{kNoSlot} || places.step_x[i] == 0) continue;
    const std::uint64_t key = cell_key(places.step_x[i] >> kStepBits, places.step_y[i] >> kStepBits);
    places.slot[i] = static_cast<std::int32_t>(kFirstOutside + outside_.add(key));
  }
  columns_.resize(kFirstOutside + outside_.size());
}

// Branch-free, because whether a point is its cell's first, or its lowest so far, cannot be predicted.
void CellGrid::add_block(const Places& places, std::size_t count) {
  std::array<std::uint32_t, Places::kCapacity> new_slots;
  std::size_t new_count = 0;
  Column* columns = columns_.data();
  const auto add = [&](std::size_t i) {
    const auto slot = static_cast<std::uint32_t>(places.slot[i]);
    const Column old = columns[slot];
    new_slots[new_count] = slot;
    new_count += static_cast<std::size_t>(old.layers == 0);
    const std::int64_t point = places.rank[i] * (std::int64_t{1} << 32U) + places.offset[i];
    columns[slot].lowest = std::min(old.lowest, point);
    columns[slot].layers = old.layers | std::uint64_t{1} << places.layer[i];
  };
  // Four quarters are interleaved: successive points often share a cell, and would wait for each other's
  // store.
  const std::size_t quarter = count / 4;
  for (std::size_t i = 0; i < quarter; ++i) {
    for (std::size_t part = 0; part < 4; ++part) add(i + part * quarter);
  }
  for (std::size_t i = 4 * quarter; i < count; ++i) add(i);
  slots.insert(slots.end(), new_slots.data(), new_slots.data() + new_count);
}

void CellGrid::take_samples() {
  resize_ample(keys, slots.size());
  resize_ample(samples, slots.size());
  for (std::size_t cell = 1; cell < slots.size(); ++cell) {
    const auto slot = static_cast<std::int32_t>(slots[cell]);
    keys[cell] = slots[cell] > kNoSlot ? outside_[slots[cell] - kFirstOutside]
                                       : cell_key(frame_.window_x + (slot >> kWindowBits),
                                                  frame_.window_y + slot % (1 << kWindowBits));
    const Column column = std::exchange(columns_[slots[cell]], {});
    LocalPoint point = corner(cell);
    point.x += step_ * static_cast<float>(static_cast<std::uint8_t>(column.lowest >> kStepBits));
    point.y += step_ * static_cast<float>(static_cast<std::uint8_t>(column.lowest));
    point.z = z_of_rank(static_cast<std::int32_t>(column.lowest >> 32U));
    samples[cell] = {point, weight_of_lowest(point.z, column.layers)};
  }
}

}  // namespace waymark::detail::ground
#endif
