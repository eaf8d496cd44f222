#include "io/cloud_formats.hpp"

#include <array>

#include <waymark/io/cloud_file.hpp>

#include "io/file.hpp"

namespace waymark {
namespace detail {
namespace {

struct CloudFormat {
  std::string_view extension;
  void (*parse_cloud)(std::string_view, Cloud&);
  void (*parse_scan)(std::string_view, Scan&);
};

constexpr std::array<CloudFormat, 1> kCloudFormats = {{
    {".bin", parse_kitti_bin<double>, parse_kitti_bin<float>},
}};

/// nuScenes' ".pcd.bin" is one extension: its points are not KITTI's.
std::string cloud_extension_of(const std::filesystem::path& path) {
  const std::string last = extension_of(path);
  return last == ".bin" && extension_of(path.stem()) == ".pcd" ? ".pcd.bin" : last;
}

const CloudFormat* find_format(const std::filesystem::path& path) {
  const std::string extension = cloud_extension_of(path);
  for (const CloudFormat& format : kCloudFormats) {
    if (format.extension == extension) return &format;
  }
  return nullptr;
}

const CloudFormat& format_of(const std::filesystem::path& path) {
  if (const CloudFormat* format = find_format(path)) return *format;
  throw Error("cannot read clouds with the extension \"" + cloud_extension_of(path) + "\", only " +
              cloud_extensions());
}

}  // namespace

bool is_cloud_file(const std::filesystem::path& path) { return find_format(path) != nullptr; }

std::string cloud_extensions() {
  std::string list;
  for (const CloudFormat& format : kCloudFormats)
    list.append(list.empty() ? "" : ", ").append(format.extension);
  return list;
}

void read_scan(const std::filesystem::path& path, std::string& bytes, Scan& out) {
  read_file(path, bytes);
  naming_file(path, [&] { format_of(path).parse_scan(bytes, out); });
}

}  // namespace detail

Cloud read_cloud(const std::filesystem::path& path) {
  Cloud cloud;
  detail::parse_file(path,
                     [&](std::string_view bytes) { detail::format_of(path).parse_cloud(bytes, cloud); });
  return cloud;
}

}  // namespace waymark
