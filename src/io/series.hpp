#pragma once

#include <string_view>
#include <vector>

#include <waymark/core/measurements.hpp>
#include <waymark/io/trajectory_file.hpp>

// Parsers of tables whose rows follow each other in time. Each takes a file's bytes.
namespace waymark::detail {

PoseFile parse_poses(std::string_view bytes);

std::vector<OdometrySample> parse_odometry(std::string_view bytes);

/// A drive's times.txt.
std::vector<double> parse_times(std::string_view bytes);

}  // namespace waymark::detail
