#include "io/cloud_formats.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include <sys/mman.h>

#include <waymark/core/detail/point_cast.hpp>
#include <waymark/io/cloud_file.hpp>

#include "io/choice.hpp"
#include "io/cloud_writers.hpp"
#include "io/file.hpp"
#include "io/point_source.hpp"

namespace waymark {
namespace detail {
namespace {

namespace fs = std::filesystem;

/// Points decoded at a time: few enough to stay in the cache from one field to the next.
constexpr std::size_t kBlockSize = 2048;

constexpr unsigned bit_of(CloudEncoding encoding) { return 1U << static_cast<unsigned>(encoding); }

struct CloudFormat {
  std::string_view extension;
  std::unique_ptr<PointSource> (*open)(Input&);
  std::string (*format)(CloudView, const CloudWriteOptions&);
  unsigned other_encodings;  // than the default
};

constexpr unsigned kAscii = bit_of(CloudEncoding::ascii);

constexpr std::array<CloudFormat, 13> kCloudFormats = {{
    {".pcd", open_pcd, format_pcd, kAscii | bit_of(CloudEncoding::compressed)},
    {".ply", open_ply, format_ply, kAscii | bit_of(CloudEncoding::big_endian)},
    {".las", open_las, format_las, 0},
    {".laz", open_las, nullptr, 0},  // to be told how to unpack it
    {".bin", open_kitti_bin, format_kitti_bin, 0},
    {".pcd.bin", open_nuscenes_bin, nullptr, 0},
    {".csv", open_text_cloud, format_csv, kAscii},
    {".tsv", open_text_cloud, format_tsv, kAscii},
    {".txt", open_text_cloud, format_xyz, kAscii},
    {".xyz", open_text_cloud, format_xyz, kAscii},
    {".xyzi", open_text_cloud, format_xyz, kAscii},
    {".asc", open_text_cloud, format_xyz, kAscii},
    {".pts", open_text_cloud, format_pts, kAscii},
}};

/// nuScenes' ".pcd.bin" is one extension: its points are not KITTI's.
std::string cloud_extension_of(const fs::path& path) {
  const std::string last = extension_of(path);
  return last == ".bin" && extension_of(path.stem()) == ".pcd" ? ".pcd.bin" : last;
}

const CloudFormat* find_format(const fs::path& path) {
  const std::string extension = cloud_extension_of(path);
  for (const CloudFormat& format : kCloudFormats) {
    if (format.extension == extension) return &format;
  }
  return nullptr;
}

std::string extension_list(bool to_write) {
  std::string list;
  for (const CloudFormat& format : kCloudFormats) {
    if (to_write ? format.format == nullptr : format.extension == ".laz") continue;
    list.append(list.empty() ? "" : ", ").append(format.extension);
  }
  return list;
}

const CloudFormat& format_of(const fs::path& path, bool to_write) {
  const CloudFormat* format = find_format(path);
  if (format != nullptr && (!to_write || format->format != nullptr)) return *format;
  throw Error(std::string("cannot ") + (to_write ? "write" : "read") + " clouds with the extension \"" +
              cloud_extension_of(path) + "\", only " + extension_list(to_write));
}

/// A time too late for any date in seconds counts milli-, micro- or nanoseconds since 1970.
double in_seconds(double time) {
  constexpr double kLatestDate = 1e11;
  if (!(time > kLatestDate)) return time;
  return time / (time < 1e3 * kLatestDate ? 1e3 : time < 1e6 * kLatestDate ? 1e6 : 1e9);
}

/// Most of the time that a large cloud takes goes on page faults, which huge pages spare.
void reserve_points(std::vector<CloudPoint>& points, std::size_t count) {
  if (count <= points.capacity()) return;
  points.reserve(count);
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kHugePage = std::size_t{1} << 21U;
  void* start = points.data();
  std::size_t size = count * sizeof(CloudPoint);
  if (std::align(kHugePage, kHugePage, start, size) != nullptr)
    ::madvise(start, size - size % kHugePage, MADV_HUGEPAGE);
#endif
}

/// An open file. Every Error names it.
class PointStream {
 public:
  PointStream(fs::path path, Input& input)
      : path_(std::move(path)),
        source_(naming_file(path_, [&] { return format_of(path_, false).open(input); })) {}

  /// Replaces the points of `out` by the next `count`, or by as many as are left.
  void read(std::size_t count, Cloud& out) {
    out.fields = source_->fields;
    out.points.clear();
    reserve_points(out.points, std::min(count, source_->count.value_or(0) + kBlockSize));
    for (std::size_t filled = 1; filled > 0 && out.size() < count;) {
      const std::size_t done = out.size();
      out.points.resize(done + std::min(kBlockSize, count - done));
      filled = naming_file(path_, [&] { return source_->read(&out[done], out.size() - done); });
      for (std::size_t i = done; out.fields.time && i < done + filled; ++i)
        out[i].time = in_seconds(out[i].time);
      out.points.resize(done + filled);
    }
  }

  const PointSource& source() const { return *source_; }

 private:
  fs::path path_;
  std::unique_ptr<PointSource> source_;
};

}  // namespace

bool is_cloud_file(const fs::path& path) {
  const CloudFormat* format = find_format(path);
  return format != nullptr && format->open != open_text_cloud;
}

std::string cloud_extensions() { return extension_list(false); }

void read_scan(const fs::path& path, std::string& bytes, Scan& out) {
  read_file(path, bytes);
  Input input{std::string_view(bytes)};
  PointStream stream(path, input);
  out.fields = stream.source().fields;
  out.points.resize(stream.source().count.value_or(0));
  std::size_t done = 0;
  Cloud block;
  for (stream.read(kBlockSize, block); !block.empty(); stream.read(kBlockSize, block)) {
    out.points.resize(std::max(out.size(), done + block.size()));
    for (const CloudPoint& p : block) out[done++] = point_cast<float>(p);
  }
}

}  // namespace detail

bool has_cloud_extension(const std::filesystem::path& path) { return detail::find_format(path) != nullptr; }

void check_cloud_name(const std::filesystem::path& path) {
  detail::naming_file(path, [&] { detail::format_of(path, true); });
}

CloudEncoding parse_cloud_encoding(const std::string& name) {
  const detail::Choices<CloudEncoding> choices = {{"binary", CloudEncoding::binary},
                                                  {"ascii", CloudEncoding::ascii},
                                                  {"compressed", CloudEncoding::compressed},
                                                  {"big-endian", CloudEncoding::big_endian}};
  if (const CloudEncoding* encoding = detail::find_choice(name, choices)) return *encoding;
  throw Error("encoding takes one of " + detail::names_of(choices) + ", not " + detail::in_quotes(name));
}

struct CloudReader::State {
  State(const std::filesystem::path& path, std::size_t size)
      : input(path), stream(path, input), chunk_size(size) {}
  detail::Input input;
  detail::PointStream stream;
  std::size_t chunk_size;
};

CloudReader::CloudReader(const std::filesystem::path& path, const CloudReaderOptions& options)
    : state_(detail::Pimpl<State>::make(path, options.chunk_size)) {
  if (options.chunk_size == 0) throw Error("CloudReaderOptions: chunk_size must be positive");
}

bool CloudReader::next(Cloud& chunk) {
  state_->stream.read(state_->chunk_size, chunk);
  return !chunk.empty();
}

std::optional<std::size_t> CloudReader::point_count() const { return state_->stream.source().count; }

const std::string& CloudReader::crs() const { return state_->stream.source().crs; }

Cloud read_cloud(const std::filesystem::path& path) {
  Cloud cloud;
  CloudReader(path, {std::numeric_limits<std::size_t>::max()}).next(cloud);
  return cloud;
}

std::size_t write_cloud(const std::filesystem::path& path, CloudView cloud,
                        const CloudWriteOptions& options) {
  const std::string bytes = detail::naming_file(path, [&] {
    const detail::CloudFormat& format = detail::format_of(path, true);
    if (options.encoding != CloudEncoding::binary &&
        (format.other_encodings & detail::bit_of(options.encoding)) == 0) {
      throw Error(
          "this format has no such encoding: PCD and PLY can be ascii, PCD compressed, and PLY big-endian");
    }

    return format.format(cloud, options);
  });
  detail::write_file(path, bytes);
  if (detail::extension_of(path) != ".las") return cloud.size();
  std::size_t finite = 0;
  for (std::size_t i = 0; i < cloud.size(); ++i) finite += detail::has_finite_position(cloud[i]) ? 1 : 0;
  return finite;
}

}  // namespace waymark
