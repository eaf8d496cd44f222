#pragma once

#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include <tsl/robin_map.h>

#include <waymark/core/detail/cell_index.hpp>
#include <waymark/ground/grid_ground.hpp>
#include <waymark/landmarks/survey_extractor.hpp>

namespace waymark::detail {

/// Column and row of a tile.
using TileKey = std::pair<std::int32_t, std::int32_t>;

/// Millimetres from the corner of a tile's margin. Whole numbers add up the same in any order.
struct TilePoint {
  std::int32_t x, y, z;
};

/// Deals points out to tiles. A point near a border also goes into the margins of the tiles beyond it.
class TileBins {
 public:
  /// Throws if the options are bad.
  explicit TileBins(const SurveyExtractorOptions& options);

  void add(CloudView cloud);

  std::map<TileKey, std::vector<TilePoint>> tiles;
  std::size_t dropped_points = 0;

 private:
  std::int64_t side_ = 0;  ///< mm
};

/// Finds the landmarks of one tile after another, and joins them at the borders.
class TileMapper {
 public:
  explicit TileMapper(const SurveyExtractorOptions& options) : options_(options) {}

  /// Adds to the present tile. Memory grows with the space that the points fill, not with their number.
  void add(const std::vector<TilePoint>& points);

  /// Ends the present tile. Keys must rise.
  void finish(const TileKey& key);

  std::vector<Landmark> landmarks;

 private:
  struct Voxel {
    std::int64_t x = 0, y = 0, z = 0, count = 0;
  };
  struct AtBorder {
    std::size_t landmark;
    TileKey tile;
  };

  Cloud take_voxels();
  void keep(Landmark landmark, const TileKey& key);

  SurveyExtractorOptions options_;
  tsl::robin_map<std::uint64_t, Voxel, CellHash> voxels_;
  GridGround ground_;
  std::vector<AtBorder> at_border_;
};

}  // namespace waymark::detail
