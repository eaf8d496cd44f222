#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/trajectory.hpp>
#include <waymark/matching/cluster_match.hpp>
#include <waymark/tracking/track.hpp>

#include "report/thinned.hpp"

namespace waymark::report {

/// What a page shows of one scan. A figure that is NaN is not plotted.
struct Frame {
  std::size_t scan = 0;
  double time = 0.0;  ///< s
  bool refused = false;
  std::string verdict;            ///< a word or two
  std::string reason;             ///< the same in sentences, with numbers
  std::optional<Pose3> pose;      ///< the result
  std::optional<Pose3> drawn_at;  ///< where to draw the scan, if not at `pose`
  std::optional<SearchRegion> region;
  std::vector<Vector3> points;  ///< in the sensor's frame
  Sightings sightings;
  std::vector<LandmarkPair> pairs;
  std::vector<Track> tracks;
  double error = NAN;         ///< m from the truth
  double sigma = NAN;         ///< m
  double matches = NAN;       ///< sightings found in the map, or tracks seen again
  double milliseconds = NAN;  ///< that the scan took
};

/// At most `limit` points that show a cloud from above: what stands on the ground, one for each small cell.
std::vector<Vector3> outline(CloudView cloud, std::size_t limit);

/// One self-contained HTML page about a run. Its size is bounded, however long the drive.
class Page {
 public:
  static constexpr std::size_t kMaxAccepted = 500;
  static constexpr std::size_t kMaxRefused = 200;
  static constexpr std::size_t kMaxScanPoints = 1200;
  static constexpr std::size_t kMaxCloudPoints = 150000;
  static constexpr std::size_t kMaxLandmarks = 50000;
  static constexpr std::size_t kMaxScanObjects = 200;  ///< sightings or tracks

  std::string title;
  std::vector<std::string> inputs;
  std::string summary;
  std::vector<std::string> warnings;
  bool trustworthy = true;
  LandmarkMap map;
  std::vector<Vector3> cloud;  ///< in the world

  /// Counts a scan, and gives its frame to fill in before the next call, or null if the page leaves it out.
  Frame* add_frame(double time, bool refused);
  void clear_frames();
  /// In the order of their scans.
  std::vector<Frame*> frames();

  /// Gives an error to each frame that has a pose within the times of `truth`.
  void compare_with(const Trajectory& truth);

  /// Writes the file whole or not at all.
  void write(const std::filesystem::path& path);

 private:
  Thinned<Frame> accepted_{kMaxAccepted};
  Thinned<Frame> refused_{kMaxRefused};
};

}  // namespace waymark::report
