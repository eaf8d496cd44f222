#pragma once

#include <memory>
#include <vector>

#include <waymark/landmarks/map_update.hpp>
#include <waymark/localization/detail/recording_stages.hpp>
#include <waymark/localization/localizer.hpp>
#include <waymark/mapping/slam_result.hpp>
#include <waymark/navigation/navigator.hpp>
#include <waymark/registration/lidar_odometry.hpp>
#include <waymark/report/page.hpp>

// What each pipeline puts on a page. The page must outlive its recorder, and not be moved meanwhile. With a
// null page, nothing is recorded.
namespace waymark::report {

/// A localizer that can put its scans on a page, with the reason for each refusal.
class RecordingLocalizer
    : public BasicLocalizer<detail::recording::RecordingExtractor, detail::recording::RecordingMatcher> {
 public:
  RecordingLocalizer(Page* page, LandmarkMap map, const LocalizerOptions& options = {},
                     const LandmarkExtractorOptions& extractor = {},
                     const ClusterMatcherOptions& matcher = {});

  /// `add_scan`, with an entry on the page. The first call replaces the scans of any earlier pass.
  const LocalizationResult& record_scan(double time, CloudView scan);

 private:
  using Attempt = detail::recording::Attempt;
  RecordingLocalizer(Page* page, LandmarkMap map, const LocalizerOptions& options,
                     const LandmarkExtractorOptions& extractor, const ClusterMatcherOptions& matcher,
                     const std::shared_ptr<Attempt>& attempt);

  PageContent* page_;
  ClusterMatcherOptions limits_;
  std::shared_ptr<Attempt> attempt_;
  bool recording_ = false;
};

/// The same for the whole job.
class RecordingNavigator : public Navigator {
 public:
  RecordingNavigator(Page* page, LandmarkMap map, const NavigatorOptions& options = {});

  /// `add_scan`, with an entry on the page. The first call replaces the scans of any earlier pass.
  const NavigationResult& record_scan(double time, CloudView scan);

 private:
  PageContent* page_;
  ClusterMatcherOptions landmark_limits_;
  SurfaceMatcherOptions surface_limits_;
  bool recording_ = false;
};

/// One pass over a drive that ends in a map. It replaces the scans of any earlier pass.
class MappingRecorder {
 public:
  /// The options are for `add_raw`.
  explicit MappingRecorder(Page* page, const LandmarkExtractorOptions& extractor = {});

  /// A deskewed scan and its landmarks.
  void add(double time, CloudView scan, const Sightings& sightings, const Pose3& T_map_sensor,
           double milliseconds);
  /// A scan as it was measured, with what odometry made of it. Its landmarks are extracted here.
  void add_raw(double time, CloudView scan, const LidarOdometryResult& odometry, double milliseconds);

  /// Shows the map, and how each scan fits it.
  void finish(const LandmarkMap& map);
  /// Also shows what the update adds and retires: on the old map, unless it is plausible.
  void finish(const LandmarkMap& old_map, const MapUpdate& update);
  /// Also shows the loop closures, and the pieces that were not placed.
  void finish(const SlamResult& result);

 private:
  /// A sighting in few bytes, as those of every scan wait for the map.
  struct Observation {
    LandmarkKind kind;
    float x;
    float y;
  };
  struct ScanRecord {
    std::size_t entry = 0;  ///< on the page, which also counts the scans that were skipped
    std::vector<Observation> observations;
  };

  void describe(CloudView scan, const Sightings& sightings, const Pose3& pose);
  std::vector<LandmarkPair> compare(const ScanRecord& record) const;

  PageContent* page_;
  LandmarkExtractor extractor_;
  std::vector<ScanRecord> scans_;
};

}  // namespace waymark::report
