#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <waymark/landmarks/landmark_map.hpp>

#include "landmark_io/map_bytes.hpp"

// The tiles of a map file, each of which is read without any other. The layout is in docs/formats.md.
namespace waymark::detail::map_file {

/// The bits that a surfel of one shape has for each of its numbers.
struct SurfelWidths {
  std::uint8_t along;   ///< a coordinate that moves it along its surface
  std::uint8_t across;  ///< one that moves its surface
  std::uint8_t slope;   ///< of its axis
};

/// How a map is cut into tiles, and how finely its surfels are kept.
struct TileGrid {
  double tile_size = 0.0;         ///< m
  double voxel_size = 0.0;        ///< m; 0 without a surface layer
  std::uint16_t tile_voxels = 0;  ///< along a tile's side
  /// By SurfelShape. A rough surfel is centimetres thick, so finer steps would only keep its noise.
  std::array<SurfelWidths, 3> widths{{{3, 9, 7}, {3, 6, 5}, {3, 8, 7}}};
};

enum class Layer : std::uint16_t { landmarks, surfels };

/// One layer of one square of the map.
struct Tile {
  Layer layer = Layer::landmarks;
  std::uint16_t reach = 0;  ///< m that its walls may stick out of the square
  std::int32_t x = 0;
  std::int32_t y = 0;
  std::uint32_t count = 0;  ///< of landmarks or surfels
};

/// Tiles with their bytes, sorted by x and then y.
using EncodedTiles = std::vector<std::pair<Tile, std::string>>;

/// A landmark with the serial number that gives its place in the map's order.
using NumberedLandmark = std::pair<std::uint64_t, Landmark>;

EncodedTiles encode_landmarks(const std::vector<Landmark>& landmarks, const TileGrid& grid);
EncodedTiles encode_surfels(const SurfaceMap& surfaces, const TileGrid& grid);

/// These append a tile's content. They throw an Error that says what is wrong with it, but not which it is.
void decode_landmarks(const Tile& tile, std::string_view bytes, std::vector<NumberedLandmark>& landmarks);
void decode_surfels(const Tile& tile, std::string_view bytes, const TileGrid& grid,
                    std::vector<Surfel>& surfels);

Landmark take_version1_landmark(Cursor& cursor);

}  // namespace waymark::detail::map_file
