#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include <waymark/ground/detail/cell_grid.hpp>
#include <waymark/ground/detail/cell_table.hpp>
#include <waymark/ground/detail/surface.hpp>

namespace waymark::detail::ground {

/// A plane for each patch of 2 x 2 cells, fitted from coarse to fine over a sparse quadtree.
/// At each level a node's plane is fitted to the samples in and around it that lie near the plane so far.
class Terrain {
 public:
  /// Both arrays hold the cells from 1 on. The coordinates in a key are not negative.
  void fit(const std::vector<std::uint64_t>& cells, const std::vector<TerrainSample>& samples,
           float cell_size);

  const Surface& under(std::size_t cell) const { return levels_[0].surfaces[levels_[0].node_of[cell]]; }

  /// The weight of the samples that hold up the plane under a cell.
  float support(std::size_t cell) const { return support_[levels_[0].node_of[cell]]; }

  /// Whether no other cell is occupied for at least 16 cells around.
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

  static void gather(const std::vector<std::uint64_t>& below, const std::vector<TerrainSample>& samples,
                     Level& level);
  void start_at_top();
  void inherit(std::size_t depth);
  void assign_samples(std::size_t depth, std::size_t first);
  void refit(std::size_t depth, const std::vector<TerrainSample>& samples, float above, float below,
             float width);

  std::array<Level, kLevels> levels_;  // the finest first
  std::vector<std::uint32_t> owners_;  // the node of each sample, at the level being fitted
  std::vector<Moments> moments_;
  std::vector<float> weights_;
  std::vector<float> support_;  // for each node of the level fitted last
  std::vector<float> elevations_;
};

}  // namespace waymark::detail::ground
