#pragma once

#include <filesystem>

#include <waymark/core/cloud.hpp>

namespace waymark {

/// Reads a point cloud, in the format that its extension names (see docs/formats.md). Every point is kept, in
/// the file's order, finite or not. Throws an Error that names the file and the cause.
Cloud read_cloud(const std::filesystem::path& path);

}  // namespace waymark
