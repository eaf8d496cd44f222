#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "ground/cell_table.hpp"
#include "ground/surface.hpp"

namespace waymark::detail::ground {

/// The lowest point of a cell, and how likely it is to be ground from what the cell alone shows.
struct TerrainSample {
  LocalPoint point;
  float weight = 0.0F;
};

/// A plane for each patch of 2 x 2 cells, fitted from coarse to fine over a sparse quadtree.
/// At each level a node's plane is fitted to the samples in and around it that lie near the plane so far.
class Terrain {
 public:
  /// `samples` is indexed by the numbers of `cells`, whose keys hold two coordinates that are not negative.
  void fit(const CellTable& cells, const std::vector<TerrainSample>& samples, float cell_size);

  const Surface& under(std::size_t cell) const { return levels_[0].surfaces[levels_[0].node_of[cell]]; }

  /// Whether there is no other cell in this cell's patch or the eight around it.
  bool is_alone(std::size_t cell) const;

  static constexpr std::size_t kLevels = 6;

 private:
  struct Level {
    CellTable nodes;
    std::vector<std::uint32_t> node_of;                    // for each node of the level below
    std::vector<std::array<std::uint32_t, 4>> children;    // by quadrant
    std::vector<std::array<std::uint32_t, 8>> neighbours;  // 0 where there is none
    std::vector<TerrainSample> lowest;
    std::vector<Surface> surfaces;
  };

  static void gather(const CellTable& below, const std::vector<TerrainSample>& samples, Level& level);
  void start_at_top();
  void inherit(std::size_t depth);
  void assign_samples(std::size_t depth, std::size_t first);
  void refit(std::size_t depth, const std::vector<TerrainSample>& samples, float above, float below,
             float width);

  std::array<Level, kLevels> levels_;  // the finest first
  std::vector<std::uint32_t> owners_;  // the node of each sample, at the level being fitted
  std::vector<Moments> moments_;
  std::vector<float> elevations_;
};

}  // namespace waymark::detail::ground
