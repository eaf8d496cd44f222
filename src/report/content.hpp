#pragma once

#include <optional>
#include <string>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/trajectory.hpp>
#include <waymark/matching/cluster_match.hpp>
#include <waymark/report/page.hpp>
#include <waymark/tracking/track.hpp>

#include "report/entry.hpp"
#include "report/thinned.hpp"

namespace waymark::report {

/// What the view draws of one scan. It is large, so only a sample of the scans have one.
struct Frame {
  std::size_t scan = 0;
  Pose3 place = Pose3::Identity();  ///< where to draw it
  std::string note;                 ///< what that place is, unless it is the result
  std::optional<SearchRegion> region;
  std::vector<Vector3> points;    ///< in the sensor's frame
  std::vector<Vector3> outliers;  ///< likewise: those of a source that are not on its target
  Sightings sightings;
  std::vector<LandmarkPair> pairs;
  std::vector<Track> tracks;
  std::vector<double> shares_within;  ///< of a source's points: within 0, 1, 2... cm of its target
};

/// Two scans that were taken for the same place.
struct Closure {
  std::size_t earlier = 0;
  std::size_t later = 0;
  bool accepted = true;
};

/// A share that a result has to reach, or to stay under.
struct Check {
  std::string name;
  std::string meaning;
  double value = 0.0;
  double limit = 0.0;
  bool at_least = true;
};

/// At most `limit` points that show a cloud from above: what stands on the ground, one for each small cell.
std::vector<Vector3> outline(CloudView cloud, std::size_t limit);

inline constexpr const char* kTimeRanBack = "Its time is not after that of the scan before.";

/// All that a page draws.
class PageContent {
 public:
  static PageContent& of(Page& page) { return *page.content_; }

  static constexpr std::size_t kMaxAccepted = 500;  ///< frames
  static constexpr std::size_t kMaxRefused =
      100;  ///< frames that begin a row of refusals, and as many others
  static constexpr std::size_t kMaxScanPoints = 1200;
  static constexpr std::size_t kMaxCloudPoints = 150000;
  static constexpr std::size_t kMaxLandmarks = 50000;
  static constexpr std::size_t kMaxScanObjects = 200;  ///< sightings or tracks
  static constexpr std::size_t kMaxClosures = 1000;    ///< accepted ones, and as many rejected

  LandmarkMap map;
  std::vector<Landmark> added;    ///< to an old map
  std::vector<Landmark> retired;  ///< from it
  std::vector<Vector3> cloud;     ///< in the world
  std::vector<Entry> entries;     ///< one for each scan
  std::vector<Closure> closures;
  std::vector<Check> checks;

  Entry& add_entry(double time, bool refused);
  /// The last entry's frame, to fill in before the next call, or null if the sample leaves it out.
  Frame* add_frame();
  /// Forgets the scans of an earlier pass over the drive.
  void clear_scans();
  /// In the order of their scans.
  std::vector<Frame*> frames();
  std::vector<const Frame*> frames() const;

 private:
  Thinned<Frame> accepted_{kMaxAccepted};
  Thinned<Frame> first_refused_{kMaxRefused};
  Thinned<Frame> later_refused_{kMaxRefused};
};

}  // namespace waymark::report
