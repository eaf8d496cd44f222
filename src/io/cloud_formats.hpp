#pragma once

#include <filesystem>
#include <string>

#include <waymark/core/cloud.hpp>

namespace waymark::detail {

/// Whether the name is that of a cloud in a format of its own.
bool is_cloud_file(const std::filesystem::path& path);

/// The same with delimited text, whose extensions other tables have too.
bool may_be_cloud_file(const std::filesystem::path& path);

/// The extensions of those formats, for a message.
std::string cloud_extensions();

/// Throws what write_cloud would for a name in no format that it writes.
void check_cloud_name(const std::filesystem::path& path);

/// As read_cloud, but straight into floats. `bytes` and `out` keep their memory.
void read_scan(const std::filesystem::path& path, std::string& bytes, Scan& out);

}  // namespace waymark::detail
