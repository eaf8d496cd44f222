#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <vector>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/cell_index.hpp>
#include <waymark/ground/detail/cell_grid.hpp>
#include <waymark/ground/detail/surface.hpp>

namespace waymark::detail::ground {

/// A plane for each patch of 2 x 2 cells, fitted from coarse to fine over a sparse quadtree.
/// At each level a node's plane is fitted to the samples in and around it that lie near the plane so far.
///
/// Cells and nodes are numbered from 1. Number 0 stands for none, and its neutral entries save branches.
class Terrain {
 public:
  WAYMARK_API void fit(const CellGrid& grid, float cell_size);

  const Surface& under(std::size_t cell) const { return levels_[0].surfaces[levels_[0].node_of[cell]]; }

  /// The weight of the samples that support the plane under a cell.
  float support(std::size_t cell) const { return support_[levels_[0].node_of[cell]]; }

  /// Whether no other cell is occupied for at least 16 cells around.
  WAYMARK_API bool is_isolated(std::size_t cell) const;

 private:
  static constexpr std::size_t kLevels = 6;  // the largest nodes are 64 cells wide

  /// One round of fitting at a level. A sample's weight is halved `above` or `below` the plane so far.
  struct Round {
    std::size_t depth;
    float above;  // m
    float below;  // m
  };

  struct Level {
    CellIndex<std::uint64_t> nodes;
    std::vector<std::uint32_t> node_of;                    // for each node of the level below
    std::vector<std::array<std::uint32_t, 4>> children;    // by quadrant
    std::vector<std::array<std::uint32_t, 8>> neighbours;  // 0 where there is none
    std::vector<TerrainSample> lowest;
    std::vector<Surface> surfaces;

    /// Makes the parents of the cells or nodes with the keys `below`.
    template <class Keys>
    void build(const Keys& below, const std::vector<TerrainSample>& samples);
  };

  WAYMARK_API void start_at_top();
  WAYMARK_API void inherit(std::size_t depth);
  WAYMARK_API void assign_samples(std::size_t depth, std::size_t first);
  WAYMARK_API void refit(const Round& round, const std::vector<TerrainSample>& samples, float node_width);

  std::array<Level, kLevels> levels_;  // the finest first
  std::vector<std::uint32_t> owners_;  // the node of each sample, at the level being fitted
  std::vector<Moments> moments_;
  std::vector<float> weights_;
  std::vector<float> support_;  // for each node of the level fitted last
  std::vector<float> elevations_;
};

}  // namespace waymark::detail::ground

#if WAYMARK_DEFINES(ground)
namespace waymark::detail::ground {

inline constexpr std::array<std::array<int, 2>, 8> kAround = {
    {{-1, -1}, {-1, 0}, {-1, 1}, {0, -1}, {0, 1}, {1, -1}, {1, 0}, {1, 1}}};

// A key holds x in its upper half and y in its lower, and neither is negative.
inline std::uint64_t parent_key(std::uint64_t key) { return (key >> 1U) & ~(std::uint64_t{1} << 31U); }
inline std::size_t quadrant_of(std::uint64_t key) { return ((key >> 31U) & 2U) | (key & 1U); }

template <class T>
void assign_ample(std::vector<T>& buffer, std::size_t size, const T& value = {}) {
  resize_ample(buffer, size);
  std::fill(buffer.begin(), buffer.end(), value);
}

template <class Keys>
void Terrain::Level::build(const Keys& below, const std::vector<TerrainSample>& samples) {
  nodes.clear();
  nodes.reserve(below.size() / 2);
  nodes.add(0);  // takes the number 0: no cell has this key
  resize_ample(node_of, below.size());
  for (std::size_t i = 1; i < below.size(); ++i) node_of[i] = nodes.add(parent_key(below[i]));

  const std::size_t size = nodes.size();
  assign_ample(children, size);
  assign_ample(lowest, size, {{0.0F, 0.0F, std::numeric_limits<float>::max()}});
  resize_ample(neighbours, size);
  resize_ample(surfaces, size);
  for (std::size_t i = 1; i < below.size(); ++i) {
    const std::uint32_t node = node_of[i];
    children[node][quadrant_of(below[i])] = static_cast<std::uint32_t>(i);
    if (samples[i].point.z < lowest[node].point.z) lowest[node] = samples[i];
  }
}

void Terrain::fit(const CellGrid& grid, float cell_size) {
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
  levels_[0].build(grid.keys, grid.samples);
  for (std::size_t depth = 1; depth < kLevels; ++depth)
    levels_[depth].build(levels_[depth - 1].nodes, levels_[depth - 1].lowest);
  start_at_top();

  std::size_t depth = kLevels - 1;
  for (const Round& round : kRounds) {
    while (depth > round.depth) inherit(--depth);
    // To save time, a larger node uses only the lowest sample of each of its children or grandchildren.
    const std::size_t first =
        depth < 3 ? std::min<std::size_t>(depth, 1) : std::min<std::size_t>(depth - 1, 3);
    assign_samples(depth, first);
    refit(round, first == 0 ? grid.samples : levels_[first - 1].lowest,
          cell_size * static_cast<float>(2U << depth));
  }
}

// Each of the largest nodes starts with a horizontal plane, at the median of the lowest points in and around
// it.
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
      const std::uint32_t found = top.nodes.find(top.nodes[node] + static_cast<std::uint64_t>(step));
      top.neighbours[node][k] = found == CellIndex<std::uint64_t>::kNone ? 0 : found;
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

// Finds the node at `depth` above each sample. The samples are those of the level below `first`.
void Terrain::assign_samples(std::size_t depth, std::size_t first) {
  resize_ample(owners_, levels_[first].node_of.size());
  std::copy(levels_[first].node_of.begin(), levels_[first].node_of.end(), owners_.begin());
  for (std::size_t up = first + 1; up <= depth; ++up) {
    for (std::uint32_t& owner : owners_) owner = levels_[up].node_of[owner];
  }
}

// One step of iteratively reweighted least squares, with the weights 1 / (1 + residual^4).
void Terrain::refit(const Round& round, const std::vector<TerrainSample>& samples, float node_width) {
  constexpr float kPriorWeight = 1.0F;  // of the plane so far, which stays where no sample is near it
  constexpr float kStiffness = 1.0F;    // in node widths squared
  Level& level = levels_[round.depth];
  assign_ample(moments_, level.nodes.size());
  resize_ample(support_, level.nodes.size());
  const float per_above = 1.0F / round.above;
  const float per_below = -1.0F / round.below;
  // Three loops are faster than one, which would be a long chain of dependent operations.
  resize_ample(weights_, samples.size());
  for (std::size_t i = 1; i < samples.size(); ++i)
    weights_[i] = level.surfaces[owners_[i]].height_of(samples[i].point);
  for (float& value : weights_) {
    const float residual = std::max(value * per_above, value * per_below);
    value = 1.0F / (1.0F + (residual * residual) * (residual * residual));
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
    surface = sum.fit(surface, kStiffness * node_width * node_width);
  }
}

bool Terrain::is_isolated(std::size_t cell) const {
  constexpr float kSeveralSamples = 1.5F;  // one sample weighs at most 1
  constexpr std::size_t kDepth = 3;        // nodes of 16 cells
  if (support(cell) > kSeveralSamples) return false;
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
#endif
