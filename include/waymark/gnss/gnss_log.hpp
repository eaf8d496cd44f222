#pragma once

#include <cstddef>
#include <filesystem>
#include <vector>

#include <waymark/core/ins_record.hpp>
#include <waymark/core/measurements.hpp>
#include <waymark/landmarks/landmark_map.hpp>

namespace waymark {

struct GnssLogOptions {
  /// What latitudes and longitudes are projected into, or what x and y are in. By default, x is east and y
  /// north of the first fix: that is true to scale, while UTM metres are off by up to 0.1 %.
  MapFrame frame{};
  double sigma = 2.0;  ///< m, for fixes that state none
};

/// The satellite fixes of a drive, all in one metric frame.
struct GnssLog {
  std::vector<GnssFix> fixes;  ///< in order of time; z is NaN where there is no height
  MapFrame frame;
  std::size_t outages = 0;  ///< rows or records without a fix
};

/// Reads a table of times with latitudes and longitudes or with x and y (see docs/formats.md), or the RMC
/// sentences in a Velodyne capture. Throws an Error that names file, line and cause.
GnssLog read_gnss(const std::filesystem::path& path, const GnssLogOptions& options = {});

/// The positions of an INS, such as DriveReader::read_ins_records gives. Throws unless their times rise.
GnssLog to_gnss_log(const std::vector<InsRecord>& records, const GnssLogOptions& options = {});

}  // namespace waymark
