#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/segmentation/detail/disjoint_sets.hpp>
#include <waymark/segmentation/detail/selection.hpp>

// Grids as sorted lists of their occupied cells, so that empty space costs nothing.
//
// The clusterers do not use CellIndex, because they never look a cell up by its key: they sweep over the
// cells in order. That gives each column from bottom to top, the neighbouring columns by cursors that only
// move forward, and a strip of the grid to each thread.
namespace waymark::detail::segmentation {

struct CellEntry {
  std::int32_t x;
  std::int32_t y;
  std::int32_t z;
  std::uint32_t id;  ///< of what lies in the cell
};

/// A number that sorts as (x, y) do. Adding kNextRow steps along x, and adding 1 along y.
inline constexpr std::int64_t kNextRow = std::int64_t{1} << 32U;
inline std::int64_t column_key(std::int32_t x, std::int32_t y) { return x * kNextRow + y; }

/// A stable radix sort by x, then y, then z.
class CellSorter {
 public:
  WAYMARK_API void sort(std::vector<CellEntry>& entries, Workers& workers);

 private:
  /// The entries that one thread sorts.
  struct Half {
    /// Sorts the first `count` keys by the lowest `bits` of their upper halves.
    WAYMARK_API void sort(std::size_t count, std::uint32_t bits);

    std::vector<std::uint64_t> keys;  ///< each with the index of its entry in the lower half
    std::vector<std::uint64_t> spare_keys;
    std::vector<std::uint32_t> histograms;  ///< one for each digit
    std::array<char, 64> padding{};         ///< keeps the two threads off each other's cache line
  };

  template <class Key>
  void sort_by(std::vector<CellEntry>& entries, std::uint32_t bits, const Key& key, Workers& workers);

  std::array<Half, 2> halves_;
  std::vector<CellEntry> spare_;
};

/// Puts points into cells. Points that follow each other in one cell, as they often do in a scan, form a run
/// and are handled as one.
struct CellRuns {
  std::vector<CellEntry> entries;     ///< one for each run, sorted; `id` counts the runs in the points' order
  std::vector<std::uint32_t> starts;  ///< each run's first point, by id, and then the number of points

  /// The cells are cubes, or if `flat` columns of unlimited height.
  WAYMARK_API void build(const Selection& points, double cell_size, bool flat, Workers& workers);

 private:
  CellSorter sorter_;
};

/// Calls visit(a, b) once for each a < b from `first` to `end` whose columns are the same or touch. `keys`
/// are ascending column keys.
template <class Visit>
void for_touching_columns(const std::int64_t* keys, std::uint32_t first, std::uint32_t end,
                          const Visit& visit) {
  std::uint32_t ahead = first;
  for (std::uint32_t a = first; a < end; ++a) {
    const std::int64_t key = keys[a];
    for (std::uint32_t b = a + 1; b < end && keys[b] <= key + 1; ++b) visit(a, b);
    while (ahead < end && keys[ahead] < key + kNextRow - 1) ++ahead;
    for (std::uint32_t b = ahead; b < end && keys[b] <= key + kNextRow + 1; ++b) visit(a, b);
  }
}

/// Makes a set of each of `keys`, and joins those whose columns touch and for which `linked(a, b)` holds.
/// Each thread takes a strip, and the seams come last. Roots do not depend on the order of the joins.
template <class Linked>
void join_touching_columns(const std::vector<std::int64_t>& keys, DisjointSets& sets, Workers& workers,
                           const Linked& linked) {
  sets.reset(keys.size());
  if (keys.empty()) return;
  const auto join_between = [&](std::size_t first, std::size_t end) {
    for_touching_columns(keys.data(), static_cast<std::uint32_t>(first), static_cast<std::uint32_t>(end),
                         [&](std::uint32_t a, std::uint32_t b) { sets.join(a, linked(a, b) ? b : a); });
  };
  const auto strips = static_cast<std::size_t>(workers.threads());
  const auto seam = [&](std::size_t strip) { return strip * keys.size() / strips; };
  workers.for_each(strips, [&](std::size_t strip) { join_between(seam(strip), seam(strip + 1)); });
  const auto index_of = [&](std::int64_t key) {
    return static_cast<std::size_t>(std::lower_bound(keys.begin(), keys.end(), key) - keys.begin());
  };
  for (std::size_t strip = 1; strip < strips; ++strip) {
    const std::int64_t key = keys[seam(strip)];
    join_between(index_of(key - kNextRow - 1), index_of(key + kNextRow + 2));
  }
}

}  // namespace waymark::detail::segmentation

#if WAYMARK_DEFINES(segmentation)
namespace waymark::detail::segmentation {

inline constexpr std::uint32_t kKeyBits = 32;
inline constexpr std::uint32_t kMaxDigitBits = 14;  // two passes then cover a scan, and three any key

inline std::uint32_t bits_between(std::int32_t low, std::int32_t high) {
  std::uint32_t bits = 0;
  while (((high - low) >> bits) != 0) ++bits;
  return bits;
}

template <class Key>
std::uint64_t approximate_median(const std::vector<CellEntry>& entries, const Key& key) {
  std::array<std::uint64_t, 127> samples{};
  for (std::size_t k = 0; k < samples.size(); ++k)
    samples[k] = key(entries[k * entries.size() / samples.size()]);
  const std::size_t middle = samples.size() / 2;
  std::nth_element(samples.begin(), samples.begin() + middle, samples.end());
  return samples[middle];
}

/// Lists the keys on one side of `pivot`, each above the index of its entry, and returns how many there are.
template <class Key>
std::size_t take_keys(const std::vector<CellEntry>& entries, Key key, std::uint64_t pivot, bool below,
                      std::uint64_t* keys) {
  std::size_t count = 0;
  std::uint64_t index = 0;
  for (const CellEntry& entry : entries) {
    const std::uint64_t value = key(entry);
    keys[count] = value << kKeyBits | index++;
    count += static_cast<std::size_t>((value < pivot) == below);
  }
  return count;
}

void CellSorter::Half::sort(std::size_t count, std::uint32_t bits) {
  const std::uint32_t passes = bits <= kMaxDigitBits ? 1 : bits <= 2 * kMaxDigitBits ? 2 : 3;
  const std::uint32_t width = (bits + passes - 1) / passes;
  const std::uint64_t mask = (std::uint64_t{1} << width) - 1;
  histograms.assign(std::size_t{passes} << width, 0);
  std::uint32_t* const table = histograms.data();
  for (std::size_t i = 0; i < count; ++i) {
    const std::uint64_t value = keys[i] >> kKeyBits;
    ++table[value & mask];
    if (passes > 1) ++table[(mask + 1) + ((value >> width) & mask)];
    if (passes > 2) ++table[2 * (mask + 1) + (value >> (2 * width))];
  }
  for (std::uint32_t pass = 0; pass < passes; ++pass) {
    std::uint32_t* next = table + pass * (mask + 1);
    std::uint32_t total = 0;
    for (std::size_t digit = 0; digit <= mask; ++digit) total += std::exchange(next[digit], total);
    const std::uint32_t shift = kKeyBits + pass * width;
    for (std::size_t i = 0; i < count; ++i) spare_keys[next[(keys[i] >> shift) & mask]++] = keys[i];
    keys.swap(spare_keys);
  }
}

/// With threads, one takes the keys below the median and another the rest.
template <class Key>
void CellSorter::sort_by(std::vector<CellEntry>& entries, std::uint32_t bits, const Key& key,
                         Workers& workers) {
  constexpr std::size_t kMinToShare = 4096;  // Fewer are sorted before a thread wakes.
  const std::size_t size = entries.size();
  const std::size_t usable = workers.threads() > 1 ? 2 : 1;
  for (std::size_t h = 0; h < usable; ++h) {
    for (auto* keys : {&halves_[h].keys, &halves_[h].spare_keys}) {
      if (keys->size() < size) resize_ample(*keys, size);
    }
    halves_[h].histograms.reserve(std::size_t{2} << kMaxDigitBits);
  }
  const bool shared = usable > 1 && size >= kMinToShare;
  const std::uint64_t pivot = shared ? approximate_median(entries, key) : UINT64_MAX;
  workers.for_each(shared ? 2 : 1, [&](std::size_t h) {
    Half& half = halves_[h];
    const std::size_t count = take_keys(entries, key, pivot, h == 0, half.keys.data());
    half.sort(count, bits);
    CellEntry* out = spare_.data() + (h == 0 ? 0 : size - count);
    for (std::size_t i = 0; i < count; ++i) out[i] = entries[static_cast<std::uint32_t>(half.keys[i])];
  });
  entries.swap(spare_);
}

void CellSorter::sort(std::vector<CellEntry>& entries, Workers& workers) {
  if (entries.empty()) return;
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
    sort_by(
        entries, x_bits + y_bits + z_bits,
        [=](const CellEntry& e) { return (x(e) << y_bits | y(e)) << z_bits | z(e); }, workers);
    return;
  }
  sort_by(entries, z_bits, z, workers);
  sort_by(entries, y_bits, y, workers);
  sort_by(entries, x_bits, x, workers);
}

void CellRuns::build(const Selection& points, double cell_size, bool flat, Workers& workers) {
  constexpr std::size_t kBlock = 1024;  // points
  const auto per_metre = static_cast<float>(1.0 / cell_size);
  static_assert(sizeof(CellEntry) == 4 * sizeof(std::int32_t));
  reserve_ample(entries, points.size + kBlock + kKernelPadding);
  starts.reserve(entries.capacity());
  std::size_t count = 0;
  for (std::size_t first = 0; first < points.size; first += kBlock) {
    const std::size_t room = count + kBlock + kKernelPadding;
    if (entries.size() < room) resize_ample(entries, room);
    if (starts.size() < room) resize_ample(starts, room);
    count += find_runs(points.arrays(), first, std::min(first + kBlock, points.size), per_metre,
                       flat ? 0.0F : per_metre, static_cast<std::uint32_t>(count), &entries[count].x,
                       &starts[count]);
  }
  entries.resize(count);
  starts.resize(count + 1);
  starts.back() = static_cast<std::uint32_t>(points.size);
  sorter_.sort(entries, workers);
}

}  // namespace waymark::detail::segmentation
#endif
