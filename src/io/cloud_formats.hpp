#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include <waymark/core/cloud.hpp>

namespace waymark::detail {

/// KITTI's .bin: x, y, z and intensity as little-endian floats. Defined for Scan and Cloud.
template <class Scalar>
void parse_kitti_bin(std::string_view bytes, BasicCloud<Scalar>& out);

/// Whether the name is that of a cloud in a format that can be read.
bool is_cloud_file(const std::filesystem::path& path);

/// The extensions of those formats, for a message.
std::string cloud_extensions();

/// As read_cloud, but straight into floats. `bytes` and `out` keep their memory.
void read_scan(const std::filesystem::path& path, std::string& bytes, Scan& out);

}  // namespace waymark::detail
