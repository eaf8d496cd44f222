#pragma once

#include <chrono>
#include <memory>

#include <waymark/localization/localizer.hpp>
#include <waymark/mapping/slam_result.hpp>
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

/// What the localizer's stages saw of one scan. It refers to their results, which last until the next scan.
struct Attempt {
  std::optional<CloudView> scan;
  const Sightings* sightings = nullptr;
  const LandmarkMatch* match = nullptr;  ///< the last one, if the search was widened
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
    attempt->region = region;
    attempt->match = &stage.match(sightings, map, region);
    return *attempt->match;
  }
};

/// A localizer that can put its scans on a page.
class RecordingLocalizer : public BasicLocalizer<RecordingExtractor, RecordingMatcher> {
 public:
  RecordingLocalizer(Page* page, LandmarkMap map, const LocalizerOptions& options = {},
                     const LandmarkExtractorOptions& extractor = {},
                     const ClusterMatcherOptions& matcher = {},
                     const std::shared_ptr<Attempt>& attempt = std::make_shared<Attempt>());

  /// `add_scan`, with a frame for the page.
  const LocalizationResult& record_scan(double time, CloudView scan);

 private:
  Page* page_;
  ClusterMatcherOptions limits_;
  std::shared_ptr<Attempt> attempt_;
};

/// One pass over a drive that ends in a map. It replaces the frames of any earlier pass.
class MappingRecorder {
 public:
  explicit MappingRecorder(Page* page, const LandmarkExtractorOptions& extractor = {});

  /// A deskewed scan.
  void add(double time, CloudView scan, const Pose3& T_map_sensor, const Stopwatch& watch);
  /// A scan as it was measured, with the pose that odometry gave it.
  void add_raw(double time, CloudView scan, const Pose3& T_odometry_sensor, const Stopwatch& watch);

  /// Shows the map, and how each scan fits it.
  void finish(const LandmarkMap& map);
  void finish(const SlamResult& result);

 private:
  Frame* begin_frame(double time, const Pose3& pose, const Stopwatch& watch);
  void describe(CloudView scan, Frame& frame);

  Page* page_;
  LandmarkExtractor extractor_;
  std::optional<StampedPose> previous_;
};

void record_tracks(Page* page, CloudView scan, const Pose3& T_world_sensor, const TrackingResult& result,
                   const Stopwatch& watch);

/// Three frames: the start, the coarse pose and the final one.
void record_registration(Page* page, CloudView source, CloudView target, const SearchRegion& region,
                         const RegistrationResult& result, const RegistrarOptions& limits = {});

}  // namespace waymark::report
