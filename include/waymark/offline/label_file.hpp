#pragma once

#include <cstddef>
#include <filesystem>

#include <waymark/segmentation/segmenter.hpp>

namespace waymark {

/// Writes a little-endian uint32 for each point, as SemanticKITTI does: the low half is 40 for ground and
/// else 0, and the high half is the cluster, 0 for none. Returns how many clusters have a number: all, or the
/// largest 65,535. Throws unless the two results are of one cloud.
std::size_t write_labels(const std::filesystem::path& path, const Segmentation& found);

}  // namespace waymark
