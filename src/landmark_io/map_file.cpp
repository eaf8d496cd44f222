#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include <waymark/landmark_io/map_file.hpp>

#include "io/file.hpp"
#include "landmark_io/formats.hpp"
#include "landmark_io/map_tiles.hpp"

// The layout is in docs/formats.md.
namespace waymark {
namespace detail {
namespace map_file {
namespace {

constexpr std::string_view kMagic = "\x89WAYMAP\n";
constexpr std::uint32_t kVersion = 2;
constexpr std::size_t kHeaderSize = 24, kSectionEntrySize = 24, kTileEntrySize = 32, kCrcSize = 4;
constexpr std::size_t kTileKeySize = 16;  // the start of a tile's entry, which its checksum covers too
constexpr std::string_view kFrameTag = "FRAM", kGridTag = "GRID", kTilesTag = "TILE";
constexpr double kTileSize = 128.0;  // m, about: a sensor's surroundings then take nine tiles at most
constexpr const char* kTruncated = "the map is truncated";

[[noreturn]] void fail_corrupt(const std::string& cause) { throw Error("the map is corrupt: " + cause); }

void check_size(std::string_view file, std::uint64_t announced) {
  if (file.size() != announced) {
    throw Error(std::string("the map is ") + (file.size() < announced ? "truncated" : "corrupt") +
                ": it has " + std::to_string(file.size()) + " bytes where its header announces " +
                std::to_string(announced));
  }
}

/// Hands out a file's sections and tiles. Together they cannot be larger than the file, which bounds the
/// memory and time that a corrupt directory costs.
class Parts {
 public:
  explicit Parts(std::string_view file) : file_(file), left_(file.size()) {}

  std::string_view take(const std::string& name, std::uint64_t offset, std::uint64_t size, std::uint32_t crc,
                        std::string_view also_covered = {}) {
    if (offset > file_.size() || size > file_.size() - offset) fail_corrupt(name + " lies outside the file");
    if (size > left_) fail_corrupt(name + " overlaps another part");
    left_ -= size;
    const std::string_view bytes = file_.substr(offset, size);
    if (crc_of(bytes, crc_of(also_covered)) != crc)
      fail_corrupt("the checksum of " + name + " does not match");
    return bytes;
  }

 private:
  std::string_view file_;
  std::uint64_t left_;
};

MapFrame take_origin(Cursor& cursor) {
  const bool has_origin = cursor.take<std::uint8_t>() != 0;
  const GeodeticOrigin origin{cursor.take<double>(), cursor.take<double>(), cursor.take<double>()};
  return {"", has_origin ? std::optional(origin) : std::nullopt};
}

std::string format_frame(const MapFrame& frame) {
  const GeodeticOrigin origin = frame.origin.value_or(GeodeticOrigin());
  std::string bytes;
  append_little(bytes, static_cast<std::uint8_t>(frame.origin.has_value()));
  for (const double value : {origin.latitude, origin.longitude, origin.height}) append_little(bytes, value);
  append_little(bytes, static_cast<std::uint32_t>(frame.crs.size()));
  return bytes + frame.crs;
}

MapFrame parse_frame(std::string_view bytes) {
  Cursor cursor(bytes, "the map is corrupt: section FRAM is too short");
  MapFrame frame = take_origin(cursor);
  frame.crs = cursor.take_bytes(cursor.take<std::uint32_t>());
  return frame;
}

TileGrid grid_for(const SurfaceMap& surfaces) {
  if (surfaces.empty()) return {kTileSize};
  const double voxels = std::round(kTileSize / surfaces.voxel_size());
  return {voxels * surfaces.voxel_size(), surfaces.voxel_size(), static_cast<std::uint16_t>(voxels)};
}

std::string format_grid(const TileGrid& grid) {
  std::string bytes;
  append_little(bytes, grid.tile_size);
  append_little(bytes, grid.voxel_size);
  append_little(bytes, grid.tile_voxels);
  for (const SurfelWidths& widths : grid.widths) {
    for (const std::uint8_t width : {widths.along, widths.across, widths.slope}) append_little(bytes, width);
  }
  return bytes;
}

TileGrid parse_grid(std::string_view bytes) {
  Cursor cursor(bytes, "the map is corrupt: section GRID is too short");
  TileGrid grid{cursor.take<double>(), cursor.take<double>(), cursor.take<std::uint16_t>()};
  for (SurfelWidths& widths : grid.widths) {
    for (std::uint8_t* width : {&widths.along, &widths.across, &widths.slope}) {
      *width = cursor.take<std::uint8_t>();
      if (*width < 2 || *width > 24) fail_corrupt("a surfel's numbers must have 2 to 24 bits");
    }
  }
  const bool has_surfaces = grid.tile_voxels > 0;
  if (!is_between(grid.tile_size, 1.0, 1e6) || (has_surfaces && !is_between(grid.voxel_size, 0.05, 10.0)))
    fail_corrupt("the size of its tiles or voxels is out of range");
  return grid;
}

/// The sections that this version knows, by tag. `cursor` stands behind the version.
std::map<std::string_view, std::string_view> take_sections(std::string_view file, Cursor& cursor,
                                                           Parts& parts) {
  const std::uint64_t count = cursor.take<std::uint32_t>();
  check_size(file, cursor.take<std::uint64_t>());
  const std::uint64_t covered = kHeaderSize + count * kSectionEntrySize;
  if (covered + kCrcSize > file.size())
    fail_corrupt("it is too small for " + std::to_string(count) + " sections");
  parts.take("its header", 0, covered, load_little<std::uint32_t>(file.data() + covered));

  std::map<std::string_view, std::string_view> sections;
  for (std::uint64_t i = 0; i < count; ++i) {
    const std::string_view tag = cursor.take_bytes(4);
    const auto crc = cursor.take<std::uint32_t>();
    const auto offset = cursor.take<std::uint64_t>(), size = cursor.take<std::uint64_t>();
    if (std::any_of(tag.begin(), tag.end(), [](char c) { return c <= ' ' || c > '~'; }))
      fail_corrupt("a section's tag is not text");
    const std::string name = "section " + std::string(tag);
    if (tag == kFrameTag || tag == kGridTag || tag == kTilesTag) {
      if (!sections.emplace(tag, parts.take(name, offset, size, crc)).second)
        fail_corrupt(name + " comes twice");
    } else if (tag[0] >= 'A' && tag[0] <= 'Z') {
      throw Error("the map needs its " + name + ", which is newer than this waymark; update waymark");
    }
  }
  for (const std::string_view tag : {kFrameTag, kGridTag, kTilesTag}) {
    if (sections.count(tag) == 0) fail_corrupt("it lacks section " + std::string(tag));
  }
  return sections;
}

std::vector<Landmark> in_serial_order(std::vector<NumberedLandmark> numbered) {
  std::sort(numbered.begin(), numbered.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
  std::vector<Landmark> landmarks;
  landmarks.reserve(numbered.size());
  for (std::size_t i = 0; i < numbered.size(); ++i) {
    if (i > 0 && numbered[i].first == numbered[i - 1].first)
      fail_corrupt("two landmarks have one serial number");
    landmarks.push_back(numbered[i].second);
  }
  return landmarks;
}

LandmarkMap parse_version2(std::string_view file, Cursor& cursor) {
  Parts parts(file);
  const auto sections = take_sections(file, cursor, parts);
  const TileGrid grid = parse_grid(sections.at(kGridTag));
  std::vector<NumberedLandmark> landmarks;
  std::vector<Surfel> surfels;
  std::optional<Tile> last;
  for (Cursor entries(sections.at(kTilesTag), "the map is corrupt: section TILE ends within an entry");
       !entries.done();) {
    const std::string_view bytes_of_entry = entries.take_bytes(kTileEntrySize);
    Cursor entry(bytes_of_entry, kTruncated);
    const Tile tile{static_cast<Layer>(entry.take<std::uint16_t>()), entry.take<std::uint16_t>(),
                    entry.take<std::int32_t>(), entry.take<std::int32_t>(), entry.take<std::uint32_t>()};
    if (last && std::tie(tile.layer, tile.x, tile.y) <= std::tie(last->layer, last->x, last->y))
      fail_corrupt("its tiles are out of order");
    last = tile;
    if (tile.layer > Layer::surfels) continue;
    const std::string name = (tile.layer == Layer::landmarks ? "landmark tile " : "surface tile ") +
                             std::to_string(tile.x) + ", " + std::to_string(tile.y);
    const auto offset = entry.take<std::uint64_t>();
    const auto size = entry.take<std::uint32_t>(), crc = entry.take<std::uint32_t>();
    const std::string_view bytes =
        parts.take(name, offset, size, crc, bytes_of_entry.substr(0, kTileKeySize));
    try {
      if (tile.layer == Layer::landmarks) decode_landmarks(tile, bytes, landmarks);
      if (tile.layer == Layer::surfels) decode_surfels(tile, bytes, grid, surfels);
    } catch (const Error& error) {
      fail_corrupt(name + ": " + error.what());
    }
  }
  return LandmarkMap(in_serial_order(std::move(landmarks)), parse_frame(sections.at(kFrameTag)),
                     surfels.empty() ? SurfaceMap() : SurfaceMap(surfels, grid.voxel_size));
}

LandmarkMap parse_version1(std::string_view file, Cursor& cursor) {
  constexpr std::size_t kOldHeaderSize = 45, kRecordSize = 49;
  const std::uint64_t count = cursor.take<std::uint32_t>();
  const auto crs_size = cursor.take<std::uint32_t>();
  check_size(file, kOldHeaderSize + count * kRecordSize + crs_size + kCrcSize);
  const std::size_t body = file.size() - kCrcSize;
  if (crc_of(file.substr(0, body)) != load_little<std::uint32_t>(file.data() + body))
    fail_corrupt("its checksum does not match");
  MapFrame frame = take_origin(cursor);
  frame.crs = cursor.take_bytes(crs_size);
  std::vector<Landmark> landmarks(count);
  for (Landmark& landmark : landmarks) landmark = take_version1_landmark(cursor);
  return LandmarkMap(std::move(landmarks), std::move(frame));
}

/// The directory of tiles that lie one after another from `offset` on.
std::string format_directory(const EncodedTiles& tiles, std::uint64_t offset) {
  std::string directory;
  for (const auto& [tile, bytes] : tiles) {
    std::string entry;
    append_little(entry, static_cast<std::uint16_t>(tile.layer));
    append_little(entry, tile.reach);
    append_little(entry, tile.x);
    append_little(entry, tile.y);
    append_little(entry, tile.count);
    const std::uint32_t crc = crc_of(bytes, crc_of(entry));
    append_little(entry, offset);
    append_little(entry, static_cast<std::uint32_t>(bytes.size()));
    append_little(entry, crc);
    directory += entry;
    offset += bytes.size();
  }
  return directory;
}

}  // namespace
}  // namespace map_file

bool is_map_file(std::string_view bytes) {
  return !bytes.empty() &&
         bytes.substr(0, map_file::kMagic.size()) == map_file::kMagic.substr(0, bytes.size());
}

LandmarkMap parse_map_file(std::string_view bytes) {
  using namespace map_file;
  if (!is_map_file(bytes))
    throw Error("the file is not a waymark map; CSV and GeoJSON have to be imported first");
  Cursor cursor(bytes, kTruncated);
  cursor.take_bytes(kMagic.size());
  const auto version = cursor.take<std::uint32_t>();
  if (version == 0) fail_corrupt("its version is 0");
  if (version > kVersion) {
    throw Error("the map is of version " + std::to_string(version) + ", newer than version " +
                std::to_string(kVersion) + " that this waymark reads; update waymark");
  }
  return version == 1 ? parse_version1(bytes, cursor) : parse_version2(bytes, cursor);
}

std::string format_map_file(const LandmarkMap& map) {
  using namespace map_file;
  const TileGrid grid = grid_for(map.surfaces());
  EncodedTiles tiles = encode_landmarks(map.landmarks(), grid);
  for (auto& tile : encode_surfels(map.surfaces(), grid)) tiles.push_back(std::move(tile));

  std::vector<std::pair<std::string_view, std::string>> sections{
      {kFrameTag, format_frame(map.frame())}, {kGridTag, format_grid(grid)}, {kTilesTag, ""}};
  std::uint64_t offset = kHeaderSize + sections.size() * kSectionEntrySize + kCrcSize;
  std::uint64_t size = offset + tiles.size() * kTileEntrySize;
  for (const auto& section : sections) size += section.second.size();
  sections.back().second = format_directory(tiles, size);
  for (const auto& tile : tiles) size += tile.second.size();

  std::string file(kMagic);
  file.reserve(size);
  append_little(file, kVersion);
  append_little(file, static_cast<std::uint32_t>(sections.size()));
  append_little(file, size);
  for (const auto& [tag, bytes] : sections) {
    file += tag;
    append_little(file, crc_of(bytes));
    append_little(file, offset);
    append_little(file, std::uint64_t{bytes.size()});
    offset += bytes.size();
  }
  append_little(file, crc_of(file));
  for (const auto& section : sections) file += section.second;
  for (const auto& tile : tiles) file += tile.second;
  return file;
}

}  // namespace detail

LandmarkMap read_landmark_map(const std::filesystem::path& path) {
  return detail::parse_file(path, detail::parse_map_file);
}

void write_landmark_map(const std::filesystem::path& path, const LandmarkMap& map) {
  detail::write_file(path, detail::format_map_file(map));
}

}  // namespace waymark
