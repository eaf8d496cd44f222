#pragma once

#include <filesystem>
#include <string>

#include <waymark/core/cloud.hpp>

namespace waymark::detail {

/// Whether the name is that of a cloud in a format of its own: not delimited text, as other tables are too.
bool is_cloud_file(const std::filesystem::path& path);

/// The extensions of all formats that are read, for a message.
std::string cloud_extensions();

/// As read_cloud, but straight into floats. `bytes` and `out` keep their memory.
void read_scan(const std::filesystem::path& path, std::string& bytes, Scan& out);

}  // namespace waymark::detail
