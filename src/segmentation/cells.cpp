#include <algorithm>
#include <array>
#include <utility>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/segmentation/detail/cells.hpp>

namespace waymark::detail {
namespace {

constexpr std::uint32_t kKeyBits = 32;
constexpr std::uint32_t kWidestDigit = 14;  // Bits; two passes then cover a scan, and three any key.

std::uint32_t bits_between(std::int32_t low, std::int32_t high) {
  std::uint32_t bits = 0;
  while (((high - low) >> bits) != 0) ++bits;
  return bits;
}

template <class Key>
std::uint64_t middling_key(const std::vector<CellEntry>& entries, const Key& key) {
  std::array<std::uint64_t, 127> samples{};
  for (std::size_t k = 0; k < samples.size(); ++k)
    samples[k] = key(entries[k * entries.size() / samples.size()]);
  const std::size_t middle = samples.size() / 2;
  std::nth_element(samples.begin(), samples.begin() + middle, samples.end());
  return samples[middle];
}

/// Lists the keys on one side of `pivot`, each above the place of its entry, and returns how many there are.
template <class Key>
std::size_t take_keys(const std::vector<CellEntry>& entries, Key key, std::uint64_t pivot, bool below,
                      std::uint64_t* keys) {
  std::size_t count = 0;
  std::uint64_t place = 0;
  for (const CellEntry& entry : entries) {
    const std::uint64_t value = key(entry);
    keys[count] = value << kKeyBits | place++;
    count += static_cast<std::size_t>((value < pivot) == below);
  }
  return count;
}

}  // namespace

void CellSorter::Half::sort(std::size_t count, std::uint32_t bits) {
  const std::uint32_t passes = bits <= kWidestDigit ? 1 : bits <= 2 * kWidestDigit ? 2 : 3;
  const std::uint32_t width = (bits + passes - 1) / passes;
  const std::uint64_t mask = (std::uint64_t{1} << width) - 1;
  places.assign(std::size_t{passes} << width, 0);
  std::uint32_t* const table = places.data();
  for (std::size_t i = 0; i < count; ++i) {
    const std::uint64_t value = keys[i] >> kKeyBits;
    ++table[value & mask];
    if (passes > 1) ++table[(mask + 1) + ((value >> width) & mask)];
    if (passes > 2) ++table[2 * (mask + 1) + (value >> (2 * width))];
  }
  for (std::uint32_t pass = 0; pass < passes; ++pass) {
    std::uint32_t* place = table + pass * (mask + 1);
    std::uint32_t total = 0;
    for (std::size_t digit = 0; digit <= mask; ++digit) total += std::exchange(place[digit], total);
    const std::uint32_t shift = kKeyBits + pass * width;
    for (std::size_t i = 0; i < count; ++i) spare_keys[place[(keys[i] >> shift) & mask]++] = keys[i];
    keys.swap(spare_keys);
  }
}

/// With threads, one takes the keys below a middling one and another the rest.
template <class Key>
void CellSorter::sort_by(std::vector<CellEntry>& entries, std::uint32_t bits, const Key& key,
                         Workers& workers) {
  constexpr std::size_t kLeastToShare = 4096;  // Fewer are sorted before a thread wakes.
  const std::size_t size = entries.size();
  const std::size_t usable = workers.threads() > 1 ? 2 : 1;
  for (std::size_t h = 0; h < usable; ++h) {
    for (auto* keys : {&halves_[h].keys, &halves_[h].spare_keys}) {
      if (keys->size() < size) resize_ample(*keys, size);
    }
    halves_[h].places.reserve(std::size_t{2} << kWidestDigit);
  }
  const bool shared = usable > 1 && size >= kLeastToShare;
  const std::uint64_t pivot = shared ? middling_key(entries, key) : UINT64_MAX;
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

void CellRuns::build(const Selection& points, double cell_size, double cell_height, Workers& workers) {
  constexpr std::size_t kBlock = 1024;
  static_assert(sizeof(CellEntry) == 4 * sizeof(std::int32_t));
  reserve_ample(entries, points.size + kBlock + kKernelPadding);
  starts.reserve(entries.capacity());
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
  sorter_.sort(entries, workers);
}

}  // namespace waymark::detail
