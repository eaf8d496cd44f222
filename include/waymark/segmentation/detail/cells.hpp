#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <waymark/segmentation/detail/disjoint_sets.hpp>
#include <waymark/segmentation/detail/selection.hpp>

// Grids as sorted lists of their occupied cells, so that empty space costs nothing.
namespace waymark::detail {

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
  void sort(std::vector<CellEntry>& entries, Workers& workers);

 private:
  /// The entries that one thread sorts.
  struct alignas(64) Half {
    /// Sorts the first `count` keys by their `bits` above the place.
    void sort(std::size_t count, std::uint32_t bits);

    std::vector<std::uint64_t> keys;  ///< each above the place of its entry
    std::vector<std::uint64_t> spare_keys;
    std::vector<std::uint32_t> places;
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

  /// A `cell_height` of infinity makes the grid flat.
  void build(const Selection& points, double cell_size, double cell_height, Workers& workers);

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
  const auto place_of = [&](std::int64_t key) {
    return static_cast<std::size_t>(std::lower_bound(keys.begin(), keys.end(), key) - keys.begin());
  };
  for (std::size_t strip = 1; strip < strips; ++strip) {
    const std::int64_t key = keys[seam(strip)];
    join_between(place_of(key - kNextRow - 1), place_of(key + kNextRow + 2));
  }
}

}  // namespace waymark::detail
