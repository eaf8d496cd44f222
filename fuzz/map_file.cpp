#include "fuzz.hpp"
#include "landmark_io/formats.hpp"
#include "landmark_io/map_tiles.hpp"

// Checksums keep random bytes from a file's tiles, so what is no map file is taken for one tile.
WAYMARK_FUZZ(bytes) {
  using namespace waymark::detail::map_file;
  if (bytes.empty() || waymark::detail::is_map_file(bytes)) {
    waymark::detail::parse_map_file(bytes);
    return;
  }
  const auto first = static_cast<std::uint8_t>(bytes[0]);
  const Tile tile{static_cast<Layer>(first % 2U), 0, INT32_MIN, 3, first / 2U};
  std::vector<NumberedLandmark> landmarks;
  std::vector<waymark::Surfel> surfels;
  if (tile.layer == Layer::landmarks) decode_landmarks(tile, bytes.substr(1), landmarks);
  if (tile.layer == Layer::surfels) decode_surfels(tile, bytes.substr(1), {128.0, 1.0, 128}, surfels);
}
