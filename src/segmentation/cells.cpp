#include "segmentation/cells.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "core/buffers.hpp"

namespace waymark::detail {
namespace {

constexpr std::uint32_t kDigitBits = 11;  // One pass covers a scan's width at 10 cm.
constexpr std::uint32_t kDigits = 1U << kDigitBits;

template <std::int32_t CellEntry::*Axis>
void sort_along(std::vector<CellEntry>& entries, std::vector<CellEntry>& spare, std::int32_t low,
                std::int32_t high) {
  const auto span = static_cast<std::uint32_t>(high - low);
  for (std::uint32_t shift = 0; shift < 32 && (span >> shift) != 0; shift += kDigitBits) {
    const auto digit = [=](const CellEntry& entry) {
      return (static_cast<std::uint32_t>(entry.*Axis - low) >> shift) % kDigits;
    };
    std::array<std::uint32_t, kDigits> places{};
    for (const CellEntry& entry : entries) ++places[digit(entry)];
    std::uint32_t total = 0;
    for (std::uint32_t& place : places) total += std::exchange(place, total);
    for (const CellEntry& entry : entries) spare[places[digit(entry)]++] = entry;
    entries.swap(spare);
  }
}

void number_cells(const float* coordinates, std::size_t count, float per_metre, std::int32_t* cells) {
  for (std::size_t i = 0; i < count; ++i) {
    const float cell = coordinates[i] * per_metre;
    const auto whole = static_cast<std::int32_t>(cell);
    cells[i] = whole - (cell < static_cast<float>(whole) ? 1 : 0);
  }
}

}  // namespace

void CellSorter::sort(std::vector<CellEntry>& entries) {
  if (entries.empty()) return;
  spare_.reserve(entries.capacity());
  spare_.resize(entries.size());
  CellEntry low = entries.front();
  CellEntry high = low;
  for (const CellEntry& e : entries) {
    low = {std::min(low.x, e.x), std::min(low.y, e.y), std::min(low.z, e.z), 0};
    high = {std::max(high.x, e.x), std::max(high.y, e.y), std::max(high.z, e.z), 0};
  }
  sort_along<&CellEntry::z>(entries, spare_, low.z, high.z);
  sort_along<&CellEntry::y>(entries, spare_, low.y, high.y);
  sort_along<&CellEntry::x>(entries, spare_, low.x, high.x);
}

void CellRuns::build(const Selection& points, double cell_size, double cell_height) {
  constexpr std::size_t kBlock = 256;
  // Slot 0 holds the cell of the point before the block.
  std::array<std::int32_t, kBlock + 1> x{};
  std::array<std::int32_t, kBlock + 1> y{};
  std::array<std::int32_t, kBlock + 1> z{};
  std::array<std::uint32_t, kBlock> changed;
  std::array<std::uint32_t, kBlock> heads;
  entries.clear();
  starts.clear();
  entries.reserve(points.x.capacity());
  starts.reserve(points.x.capacity() + 1);
  for (std::size_t first = 0; first < points.size; first += kBlock) {
    const std::size_t count = std::min(kBlock, points.size - first);
    number_cells(&points.x[first], count, static_cast<float>(1.0 / cell_size), &x[1]);
    number_cells(&points.y[first], count, static_cast<float>(1.0 / cell_size), &y[1]);
    number_cells(&points.z[first], count, static_cast<float>(1.0 / cell_height), &z[1]);
    for (std::size_t i = 0; i < count; ++i) {
      changed[i] = ((x[i] ^ x[i + 1]) | (y[i] ^ y[i + 1]) | (z[i] ^ z[i + 1])) != 0 ? 1U : 0U;
    }
    if (first == 0) changed[0] = 1;
    std::size_t runs = 0;
    for (std::size_t i = 0; i < count; ++i) {
      heads[runs] = static_cast<std::uint32_t>(i);
      runs += changed[i];
    }
    const std::size_t before = entries.size();
    entries.resize(before + runs);
    starts.resize(before + runs);
    for (std::size_t k = 0; k < runs; ++k) {
      const std::size_t i = heads[k];
      entries[before + k] = {x[i + 1], y[i + 1], z[i + 1], static_cast<std::uint32_t>(before + k)};
      starts[before + k] = static_cast<std::uint32_t>(first + i);
    }
    x[0] = x[count];
    y[0] = y[count];
    z[0] = z[count];
  }
  starts.push_back(static_cast<std::uint32_t>(points.size));
  sorter_.sort(entries);
}

}  // namespace waymark::detail
