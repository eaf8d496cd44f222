#include <algorithm>
#include <limits>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/ground/detail/terrain.hpp>

namespace waymark::detail::ground {
namespace {

/// One round of fitting. A sample counts half when it is `above` over the plane so far, or `below` under it.
struct Round {
  std::size_t depth;
  float above;  // m
  float below;  // m
};

// The band narrows as the planes get small enough to follow the terrain. It is wider below, since obstacles
// are many and reflections few: so the planes sink through trees and cars, and stop at the ground.
constexpr std::array<Round, 10> kRounds = {{{5, 2.5F, 8.0F},
                                            {5, 1.0F, 4.0F},
                                            {4, 0.7F, 3.0F},
                                            {3, 0.5F, 2.0F},
                                            {3, 0.35F, 1.5F},
                                            {2, 0.3F, 1.0F},
                                            {2, 0.2F, 0.8F},
                                            {1, 0.2F, 0.45F},
                                            {0, 0.15F, 0.3F},
                                            {0, 0.1F, 0.2F}}};

constexpr std::array<std::array<int, 2>, 8> kAround = {
    {{-1, -1}, {-1, 0}, {-1, 1}, {0, -1}, {0, 1}, {1, -1}, {1, 0}, {1, 1}}};

std::uint64_t parent_key(std::uint64_t key) { return (key >> 1U) & ~(std::uint64_t{1} << 31U); }
std::size_t quadrant_of(std::uint64_t key) { return ((key >> 31U) & 2U) | (key & 1U); }

template <class T>
void reset_warm(std::vector<T>& buffer, std::size_t size, const T& value = {}) {
  resize_ample(buffer, size);
  std::fill(buffer.begin(), buffer.end(), value);
}

}  // namespace

void Terrain::gather(const std::vector<std::uint64_t>& below, const std::vector<TerrainSample>& samples,
                     Level& level) {
  level.nodes.clear(below.size() / 2);
  resize_ample(level.node_of, below.size());
  for (std::size_t i = 1; i < below.size(); ++i) level.node_of[i] = level.nodes.insert(parent_key(below[i]));

  const std::size_t size = level.nodes.size();
  reset_warm(level.children, size);
  reset_warm(level.lowest, size, {{0.0F, 0.0F, std::numeric_limits<float>::max()}});
  resize_ample(level.neighbours, size);
  resize_ample(level.surfaces, size);
  for (std::size_t i = 1; i < below.size(); ++i) {
    const std::uint32_t node = level.node_of[i];
    level.children[node][quadrant_of(below[i])] = static_cast<std::uint32_t>(i);
    if (samples[i].point.z < level.lowest[node].point.z) level.lowest[node] = samples[i];
  }
}

// Starts each of the largest nodes level, at the median of the lowest points in and around it.
void Terrain::start_at_top() {
  Level& top = levels_.back();
  const Level& next = levels_[kLevels - 2];
  for (std::size_t node = 1; node < top.nodes.size(); ++node) {
    clear_ample(elevations_, 16 * (1 + kAround.size()));  // the grandchildren of nine nodes
    const auto collect = [&](std::size_t from) {
      for (const std::uint32_t child : top.children[from]) {
        for (const std::uint32_t part : next.children[child])
          if (part != 0) elevations_.push_back(levels_[kLevels - 3].lowest[part].point.z);
      }
    };
    collect(node);
    for (std::size_t k = 0; k < kAround.size(); ++k) {
      const std::int64_t step = kAround[k][0] * (std::int64_t{1} << 32U) + kAround[k][1];
      top.neighbours[node][k] = top.nodes.find(top.nodes.key(node) + static_cast<std::uint64_t>(step));
      collect(top.neighbours[node][k]);
    }
    float* middle = elevations_.data() + (elevations_.size() - 1) / 2;
    std::nth_element(elevations_.data(), middle, elevations_.data() + elevations_.size());
    top.surfaces[node] = {*middle, 0.0F, 0.0F};
  }
}

// A node starts with its parent's plane, and finds its neighbours among the children of its parent's.
void Terrain::inherit(std::size_t depth) {
  Level& level = levels_[depth];
  const Level& upper = levels_[depth + 1];
  for (std::size_t parent = 1; parent < upper.nodes.size(); ++parent) {
    const auto& around = upper.neighbours[parent];
    const auto& own = upper.children[parent];
    const auto near = [&](std::size_t k, std::size_t quadrant) {
      return upper.children[around[k]][quadrant];
    };
    const std::uint32_t block[4][4] = {{near(0, 3), near(1, 2), near(1, 3), near(2, 2)},
                                       {near(3, 1), own[0], own[1], near(4, 0)},
                                       {near(3, 3), own[2], own[3], near(4, 2)},
                                       {near(5, 1), near(6, 0), near(6, 1), near(7, 0)}};
    // Missing children write to node 0, whose plane and neighbours are never read.
    for (int quadrant = 0; quadrant < 4; ++quadrant) {
      level.surfaces[own[quadrant]] = upper.surfaces[parent];
      for (std::size_t k = 0; k < kAround.size(); ++k)
        level.neighbours[own[quadrant]][k] =
            block[1 + quadrant / 2 + kAround[k][0]][1 + quadrant % 2 + kAround[k][1]];
    }
  }
}

void Terrain::assign_samples(std::size_t depth, std::size_t first) {
  resize_ample(owners_, levels_[first].node_of.size());
  std::copy(levels_[first].node_of.begin(), levels_[first].node_of.end(), owners_.begin());
  for (std::size_t up = first + 1; up <= depth; ++up) {
    for (std::uint32_t& owner : owners_) owner = levels_[up].node_of[owner];
  }
}

void Terrain::refit(std::size_t depth, const std::vector<TerrainSample>& samples, float above, float below,
                    float width) {
  constexpr float kPriorWeight = 1.0F;  // of the plane so far: it stands where no sample is near it
  constexpr float kStiffness = 1.0F;    // in node widths squared
  Level& level = levels_[depth];
  reset_warm(moments_, level.nodes.size());
  resize_ample(support_, level.nodes.size());
  const float per_above = 1.0F / above;
  const float per_below = -1.0F / below;
  // Three loops, since one would be a single chain of slow steps for each sample.
  resize_ample(weights_, samples.size());
  for (std::size_t i = 1; i < samples.size(); ++i)
    weights_[i] = level.surfaces[owners_[i]].height_of(samples[i].point);
  for (float& value : weights_) {
    const float off = std::max(value * per_above, value * per_below);
    value = 1.0F / (1.0F + (off * off) * (off * off));
  }
  for (std::size_t i = 1; i < samples.size(); ++i)
    moments_[owners_[i]].add(samples[i].point, samples[i].weight * weights_[i]);
  for (std::size_t node = 1; node < level.nodes.size(); ++node) {
    Surface& surface = level.surfaces[node];
    const LocalPoint& anchor = level.lowest[node].point;
    Moments sum = moments_[node];
    sum.add({anchor.x, anchor.y, surface.z_at(anchor.x, anchor.y)}, kPriorWeight);
    for (const std::uint32_t neighbour : level.neighbours[node]) sum += moments_[neighbour];
    support_[node] = static_cast<float>(sum.w) - kPriorWeight;
    surface = sum.fit(surface, kStiffness * width * width);
  }
}

void Terrain::fit(const std::vector<std::uint64_t>& cells, const std::vector<TerrainSample>& samples,
                  float cell_size) {
  gather(cells, samples, levels_[0]);
  for (std::size_t depth = 1; depth < kLevels; ++depth)
    gather(levels_[depth - 1].nodes.keys(), levels_[depth - 1].lowest, levels_[depth]);
  start_at_top();

  std::size_t depth = kLevels - 1;
  for (const Round& round : kRounds) {
    while (depth > round.depth) inherit(--depth);
    // A node above the patches is content with the lowest points of its children or grandchildren.
    const std::size_t first =
        depth < 3 ? std::min<std::size_t>(depth, 1) : std::min<std::size_t>(depth - 1, 3);
    assign_samples(depth, first);
    refit(depth, first == 0 ? samples : levels_[first - 1].lowest, round.above, round.below,
          cell_size * static_cast<float>(2U << depth));
  }
}

bool Terrain::is_alone(std::size_t cell) const {
  if (support(cell) > 1.5F) return false;  // more than one sample can give
  constexpr std::size_t kDepth = 3;
  auto node = static_cast<std::uint32_t>(cell);
  for (std::size_t depth = 0; depth <= kDepth; ++depth) node = levels_[depth].node_of[node];
  const auto& around = levels_[kDepth].neighbours[node];
  if (std::any_of(around.begin(), around.end(), [](std::uint32_t other) { return other != 0; })) return false;
  for (std::size_t depth = kDepth + 1; depth-- > 0;) {
    const auto& children = levels_[depth].children[node];
    if (std::count(children.begin(), children.end(), 0U) < 3) return false;
    node = *std::max_element(children.begin(), children.end());
  }
  return true;
}

}  // namespace waymark::detail::ground
