#pragma once

#include <chrono>
#include <memory>

#include <waymark/landmarks/map_update.hpp>
#include <waymark/localization/localizer.hpp>
#include <waymark/mapping/slam_result.hpp>
#include <waymark/registration/lidar_odometry.hpp>
#include <waymark/registration/registration.hpp>

#include "report/page.hpp"

// What each pipeline puts on a page. With a null page, nothing is recorded.
namespace waymark::report {

class Stopwatch {
 public:
  double milliseconds() const {
    return std::chrono::duration<double, std::milli>(Clock::now() - start_).count();
  }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

inline constexpr const char* kTimeRanBack = "Its time is not after that of the scan before.";
inline constexpr const char* kNoPoseGiven = "The poses do not cover its time.";

/// A scan that never reached the pipeline.
void record_skipped(Page* page, double time, const char* verdict, const char* reason);

/// What the localizer's stages saw of one scan. It refers to their results, which last until the next scan.
struct Attempt {
  std::optional<CloudView> scan;
  const Sightings* sightings = nullptr;
  bool predicted = false;  ///< the search starts from a pose
  /// Of a search that was widened, the one that decides: the last accepted, else the predicted, else the
  /// last.
  std::optional<LandmarkMatch> match;
  SearchRegion region;
};

struct RecordingExtractor {
  LandmarkExtractor stage;
  std::shared_ptr<Attempt> attempt;

  const Sightings& extract(CloudView scan) {
    attempt->scan = scan;
    attempt->sightings = &stage.extract(scan);
    return *attempt->sightings;
  }
};

struct RecordingMatcher {
  ClusterMatcher stage;
  std::shared_ptr<Attempt> attempt;

  const LandmarkMatch& match(const Sightings& sightings, const LandmarkMap& map, const SearchRegion& region) {
    const LandmarkMatch& found = stage.match(sightings, map, region);
    if (found.accepted() || !attempt->match || !(attempt->match->accepted() || attempt->predicted)) {
      attempt->match = found;
      attempt->region = region;
    }
    return found;
  }
};

/// A localizer that can put its scans on a page.
class RecordingLocalizer : public BasicLocalizer<RecordingExtractor, RecordingMatcher> {
 public:
  RecordingLocalizer(Page* page, LandmarkMap map, const LocalizerOptions& options = {},
                     const LandmarkExtractorOptions& extractor = {},
                     const ClusterMatcherOptions& matcher = {},
                     const std::shared_ptr<Attempt>& attempt = std::make_shared<Attempt>());

  /// `add_scan`, with an entry on the page. The first call replaces the scans of any earlier pass.
  const LocalizationResult& record_scan(double time, CloudView scan);

 private:
  Page* page_;
  ClusterMatcherOptions limits_;
  std::shared_ptr<Attempt> attempt_;
  bool recording_ = false;
};

/// One pass over a drive that ends in a map. It replaces the scans of any earlier pass.
class MappingRecorder {
 public:
  explicit MappingRecorder(Page* page, const LandmarkExtractorOptions& extractor = {});

  /// A deskewed scan and its landmarks.
  void add(double time, CloudView scan, const Sightings& sightings, const Pose3& T_map_sensor,
           const Stopwatch& watch);
  /// A scan as it was measured, with what odometry made of it. Its landmarks are extracted here.
  void add_raw(double time, CloudView scan, const LidarOdometryResult& odometry, const Stopwatch& watch);

  /// Shows the map, and how each scan fits it.
  void finish(const LandmarkMap& map);
  /// Also shows what the update adds and retires: on the old map, unless it is `applied`.
  void finish(const LandmarkMap& old_map, const MapUpdate& update, bool applied);
  /// Also shows the loop closures, and the pieces that were not placed.
  void finish(const SlamResult& result);

 private:
  /// A sighting in few bytes, as those of every scan wait for the map.
  struct Spot {
    LandmarkKind kind;
    float x;
    float y;
  };
  struct Seen {
    std::size_t entry = 0;  ///< on the page, which also counts the scans that were skipped
    std::vector<Spot> spots;
  };

  void describe(CloudView scan, const Sightings& sightings, const Pose3& pose);
  std::vector<LandmarkPair> compare(const Seen& seen, Entry& entry) const;

  Page* page_;
  LandmarkExtractor extractor_;
  std::vector<Seen> scans_;
};

void record_tracks(Page* page, CloudView scan, const Pose3& T_world_sensor, bool pose_is_guessed,
                   const TrackingResult& result, const Stopwatch& watch);

/// The start, the coarse pose and the final one, and each measure against its limit.
void record_registration(Page* page, CloudView source, CloudView target, const SearchRegion& region,
                         const RegistrationResult& result, const RegistrarOptions& limits,
                         const Stopwatch& watch);

}  // namespace waymark::report
