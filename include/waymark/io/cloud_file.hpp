#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include <waymark/core/cloud.hpp>
#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>

namespace waymark {

/// Reads a point cloud, in the format that its extension names (see docs/formats.md). Every point is kept, in
/// the file's order, finite or not. Times are in seconds, and a clock's if the file's are. Throws an Error
/// that names the file and the cause.
Cloud read_cloud(const std::filesystem::path& path);

struct CloudReaderOptions {
  std::size_t chunk_size = 65536;  ///< points in a chunk, at most
};

/// Reads what read_cloud does, a chunk at a time. LAS, .bin and binary PCD and PLY files are streamed, in
/// constant memory; text and compressed PCD are held whole. For another pass, make another reader.
class CloudReader {
 public:
  /// Throws if the file cannot be read, or holds less than its header claims.
  explicit CloudReader(const std::filesystem::path& path, const CloudReaderOptions& options = {});

  /// Puts the next points into `chunk`, whose memory is reused; false at the end of the file.
  bool next(Cloud& chunk);

  /// How many points the file has, where that is known without reading them.
  std::optional<std::size_t> point_count() const;

  /// The coordinate system that a LAS file names, such as "EPSG:32632"; else empty.
  const std::string& crs() const;

 private:
  struct State;
  detail::Pimpl<State> state_;
};

enum class CloudEncoding : std::uint8_t {
  binary,      ///< little-endian; the formats that are always text stay text
  ascii,       ///< PCD and PLY
  compressed,  ///< PCD
  big_endian,  ///< PLY
};

/// The encoding of this name, such as "big-endian". Case and punctuation do not count. Throws for any other.
CloudEncoding parse_cloud_encoding(const std::string& name);

struct CloudWriteOptions {
  CloudEncoding encoding = CloudEncoding::binary;
  std::string crs{};  ///< a projected system such as "EPSG:32632", which only LAS can record
};

/// Writes a cloud in the format that the extension names, whole or not at all. Coordinates are floats where
/// that costs under a quarter of a millimetre, and doubles elsewhere. Returns how many points were written:
/// all of them, but in LAS, which has room only for finite ones.
std::size_t write_cloud(const std::filesystem::path& path, CloudView cloud,
                        const CloudWriteOptions& options = {});

/// Whether read_cloud knows the extension. Those of text clouds, such as .csv, also name other tables.
bool has_cloud_extension(const std::filesystem::path& path);

/// Throws what write_cloud would for a name in no format that it writes, so that a long job can fail first.
void check_cloud_name(const std::filesystem::path& path);

}  // namespace waymark
