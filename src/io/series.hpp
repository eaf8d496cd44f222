#pragma once

#include <string_view>
#include <vector>

#include <waymark/core/measurements.hpp>
#include <waymark/io/trajectory_file.hpp>

#include "io/table.hpp"

// Parsers of tables whose rows follow each other in time. Each takes a file's bytes.
namespace waymark::detail {

Column time_column();

/// Throws an Error about the current row unless its time is later than the one before.
void check_rising(const Table& table, double previous, double time);

PoseFile parse_poses(std::string_view bytes);

std::vector<OdometrySample> parse_odometry(std::string_view bytes);

std::vector<ImuSample> parse_imu(std::string_view bytes);

/// A drive's times.txt.
std::vector<double> parse_times(std::string_view bytes);

}  // namespace waymark::detail
