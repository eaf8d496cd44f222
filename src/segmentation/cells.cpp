#include "segmentation/cells.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "core/headroom.hpp"

namespace waymark::detail {
namespace {

constexpr std::uint32_t kKeyBits = 32;
constexpr std::uint32_t kWidestDigit = 14;  // Bits; two passes then cover a scan, and three any key.

std::uint32_t bits_between(std::int32_t low, std::int32_t high) {
  std::uint32_t bits = 0;
  while (((high - low) >> bits) != 0) ++bits;
  return bits;
}

}  // namespace

template <class Key>
void CellSorter::sort_by(std::vector<CellEntry>& entries, std::uint32_t bits, const Key& key) {
  const std::size_t count = entries.size();
  const std::uint32_t passes = bits <= 2 * kWidestDigit ? 2 : 3;
  const std::uint32_t width = (bits + passes - 1) / passes;
  const std::uint64_t mask = (std::uint64_t{1} << width) - 1;
  places_.reserve(std::size_t{2} << kWidestDigit);
  places_.assign(std::size_t{passes} << width, 0);
  const std::array<std::uint32_t*, 3> places = {places_.data(), places_.data() + (mask + 1),
                                                places_.data() + 2 * (mask + 1)};
  for (std::size_t i = 0; i < count; ++i) {
    const std::uint64_t value = key(entries[i]);
    keys_[i] = value << kKeyBits | i;
    ++places[0][value & mask];
    ++places[1][(value >> width) & mask];
    if (passes == 3) ++places[2][value >> (2 * width)];
  }
  for (std::uint32_t pass = 0; pass < passes; ++pass) {
    std::uint32_t* place = places[pass];
    std::uint32_t total = 0;
    for (std::size_t digit = 0; digit <= mask; ++digit) total += std::exchange(place[digit], total);
    const std::uint32_t shift = kKeyBits + pass * width;
    for (const std::uint64_t item : keys_) spare_keys_[place[(item >> shift) & mask]++] = item;
    keys_.swap(spare_keys_);
  }
  for (std::size_t i = 0; i < count; ++i) spare_[i] = entries[static_cast<std::uint32_t>(keys_[i])];
  entries.swap(spare_);
}

void CellSorter::sort(std::vector<CellEntry>& entries) {
  if (entries.empty()) return;
  resize_ample(keys_, entries.size());
  resize_ample(spare_keys_, entries.size());
  spare_.reserve(entries.capacity());
  spare_.resize(entries.size());
  CellEntry low = entries.front();
  CellEntry high = low;
  for (const CellEntry& e : entries) {
    low = {std::min(low.x, e.x), std::min(low.y, e.y), std::min(low.z, e.z), 0};
    high = {std::max(high.x, e.x), std::max(high.y, e.y), std::max(high.z, e.z), 0};
  }
  const auto x = [=](const CellEntry& e) { return static_cast<std::uint64_t>(e.x - low.x); };
  const auto y = [=](const CellEntry& e) { return static_cast<std::uint64_t>(e.y - low.y); };
  const auto z = [=](const CellEntry& e) { return static_cast<std::uint64_t>(e.z - low.z); };
  const std::uint32_t x_bits = bits_between(low.x, high.x);
  const std::uint32_t y_bits = bits_between(low.y, high.y);
  const std::uint32_t z_bits = bits_between(low.z, high.z);
  if (x_bits + y_bits + z_bits <= kKeyBits) {
    sort_by(entries, x_bits + y_bits + z_bits,
            [=](const CellEntry& e) { return (x(e) << y_bits | y(e)) << z_bits | z(e); });
    return;
  }
  sort_by(entries, z_bits, z);
  sort_by(entries, y_bits, y);
  sort_by(entries, x_bits, x);
}

void CellRuns::build(const Selection& points, double cell_size, double cell_height) {
  constexpr std::size_t kBlock = 1024;
  static_assert(sizeof(CellEntry) == 4 * sizeof(std::int32_t));
  std::size_t count = 0;
  for (std::size_t first = 0; first < points.size; first += kBlock) {
    const std::size_t room = count + kBlock + kKernelPadding;
    if (entries.size() < room) resize_ample(entries, room);
    if (starts.size() < room) resize_ample(starts, room);
    count += find_runs(points.arrays(), first, std::min(first + kBlock, points.size),
                       static_cast<float>(1.0 / cell_size), static_cast<float>(1.0 / cell_height),
                       static_cast<std::uint32_t>(count), &entries[count].x, &starts[count]);
  }
  entries.resize(count);
  starts.resize(count + 1);
  starts.back() = static_cast<std::uint32_t>(points.size);
  sorter_.sort(entries);
}

}  // namespace waymark::detail
