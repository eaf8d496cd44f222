#include <algorithm>
#include <cstring>
#include <utility>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/cell_index.hpp>
#include <waymark/ground/detail/cell_grid.hpp>

namespace waymark::detail::ground {
namespace {

static_assert(Places::kCapacity == PointBlock::kCapacity);

constexpr std::size_t kUsualCellsOutside = 1024;  // the far returns of a scan

float z_of_rank(std::int32_t rank) {
  const std::int32_t bits = rank < 0 ? rank ^ INT32_MAX : rank;
  float z = 0.0F;
  std::memcpy(&z, &bits, sizeof z);
  return z;
}

/// A lowest point from which something rises may be the bottom of a car, or of a wall that is partly hidden.
/// A canopy leaves the layers just above the ground empty, and costs no weight.
float weight_of_lowest(float z, std::uint64_t layers) {
  constexpr std::uint64_t kRisingLayers = 0xFFF8;  // from about 0.3 m to 2 m
  constexpr std::array<float, 2> kWeights = {1.0F, 0.05F};
  const auto base = static_cast<std::uint32_t>(std::lrint(z * kLayersPerMetre)) & 63U;
  const std::uint64_t from_base = layers >> base | layers << ((64U - base) & 63U);
  return kWeights[(from_base & kRisingLayers) != 0 ? 1 : 0];
}

}  // namespace

void CellGrid::fill(const CloudView& cloud, float* z) {
  const Origin middle = middle_of(cloud);
  const Origin origin = origin_near(middle);
  const auto first_cell = [&](std::size_t axis) {
    const double from_origin = std::clamp<double>(middle[axis] - origin[axis], -kMaxReach, kMaxReach);
    return (kZeroStep >> kStepBits) + cell_of(from_origin, step_ * (1 << kStepBits)) -
           (1 << (kWindowBits - 1));
  };
  frame_ = {1.0F / step_, first_cell(0), first_cell(1)};
  outside_.clear(kUsualCellsOutside);
  resize_warm(columns_, kNoSlot + 1);
  columns_[kNoSlot].layers = 1;  // so that it never counts as newly occupied
  slots.reserve(kWindowSlots);
  slots.assign(1, kNoSlot);
  resize_warm(slot_of_point, cloud.size());
  resize_warm(offset_of_point, cloud.size());

  for (std::size_t first = 0; first < cloud.size(); first += PointBlock::kCapacity) {
    const std::size_t count = block_.read(cloud, origin, first);
    if (locate(block_.x.data(), block_.y.data(), block_.z.data(), count, frame_, places_))
      place_outside_window(count);
    add_block(count);
    std::copy_n(block_.z.data(), count, z + first);
    std::copy_n(places_.slot, count, &slot_of_point[first]);
    std::copy_n(places_.offset, count, &offset_of_point[first]);
  }
  take_samples();
}

void CellGrid::place_outside_window(std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) {
    if (places_.slot[i] != std::int32_t{kNoSlot} || places_.step_x[i] == 0) continue;
    const std::uint64_t key = cell_key(places_.step_x[i] >> kStepBits, places_.step_y[i] >> kStepBits);
    places_.slot[i] = static_cast<std::int32_t>(kNoSlot + outside_.insert(key));
  }
  columns_.resize(kNoSlot + outside_.size());
}

// Without a branch: whether a point is its cell's first, or its lowest so far, cannot be predicted.
void CellGrid::add_block(std::size_t count) {
  std::array<std::uint32_t, Places::kCapacity> fresh;
  std::size_t fresh_count = 0;
  Column* columns = columns_.data();
  const auto add = [&](std::size_t i) {
    const auto slot = static_cast<std::uint32_t>(places_.slot[i]);
    const Column old = columns[slot];
    fresh[fresh_count] = slot;
    fresh_count += static_cast<std::size_t>(old.layers == 0);
    const std::int64_t point = places_.rank[i] * (std::int64_t{1} << 32U) + places_.offset[i];
    columns[slot].lowest = std::min(old.lowest, point);
    columns[slot].layers = old.layers | std::uint64_t{1} << places_.layer[i];
  };
  // Successive points tend to share a cell, and would wait for each other's writes.
  const std::size_t quarter = count / 4;
  for (std::size_t i = 0; i < quarter; ++i) {
    for (std::size_t part = 0; part < 4; ++part) add(i + part * quarter);
  }
  for (std::size_t i = 4 * quarter; i < count; ++i) add(i);
  slots.insert(slots.end(), fresh.data(), fresh.data() + fresh_count);
}

void CellGrid::take_samples() {
  resize_ample(keys, slots.size());
  resize_ample(samples, slots.size());
  for (std::size_t cell = 1; cell < slots.size(); ++cell) {
    const auto slot = static_cast<std::int32_t>(slots[cell]);
    keys[cell] = slots[cell] > kNoSlot ? outside_.key(slots[cell] - kNoSlot)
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

LocalPoint CellGrid::corner(std::size_t cell) const {
  const auto metres = [&](std::uint64_t index) {
    return step_ * static_cast<float>(static_cast<std::int32_t>(index << kStepBits) - kZeroStep);
  };
  return {metres(keys[cell] >> 32U), metres(keys[cell] & UINT32_MAX), 0.0F};
}

}  // namespace waymark::detail::ground
