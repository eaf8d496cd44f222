#pragma once

#include <cmath>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include <waymark/core/pose.hpp>

namespace waymark::report {

/// What is noted of every scan. A figure that is NaN is not plotted.
struct Entry {
  double time = 0.0;  ///< s
  bool refused = false;
  bool unplaced = false;  ///< it is in a piece of the drive that nothing ties to the rest
  std::string verdict;    ///< a word or two
  std::string reason;     ///< the same in sentences, with numbers
  std::optional<Pose2> pose;
  double error = NAN;         ///< m from the truth
  double sigma = NAN;         ///< m
  double residual = NAN;      ///< m from a sighting to its landmark, on average
  double matches = NAN;       ///< sightings found in the map, or tracks seen again
  double overlap = NAN;       ///< the share of the scan that odometry laid on the scans before
  double milliseconds = NAN;  ///< that the scan took
};

/// Up to this many scans are all listed on a page.
inline constexpr std::size_t kMaxEntries = 20000;

/// Which scans to list. Of a longer drive, they are those that draw the same plots and trajectory: the
/// extremes of each figure and the first of each verdict in every short span, and the path's corners.
std::vector<bool> envelope(const std::vector<Entry>& entries);

}  // namespace waymark::report
