#pragma once

#include <optional>
#include <utility>

#include <waymark/core/detail/stage.hpp>
#include <waymark/filter/deskew.hpp>
#include <waymark/landmarks/extractor.hpp>
#include <waymark/localization/detail/estimator.hpp>
#include <waymark/localization/estimate.hpp>
#include <waymark/localization/factor.hpp>
#include <waymark/localization/options.hpp>

namespace waymark {

/// Follows a sensor through a landmark map, from its scans and, if there is any, odometry.
///
/// It is a sliding-window factor graph, after Cao, Ritter, Göhring and Rojas, "Accurate Localization of
/// Autonomous Vehicles Based on Pattern Matching and Graph-Based Optimization in Urban Environments", 2020.
/// For each scan it
///
/// 1. deskews the cloud, and extracts poles, corners and walls;
/// 2. predicts the pose by dead reckoning (estimation/detail/odometry_buffer.hpp);
/// 3. matches the landmarks to the map in ever wider regions, and gates the match (detail/pose_search.hpp);
/// 4. optimizes the latest poses and the odometry's calibration (detail/sliding_window.hpp);
/// 5. publishes the solution, which `pose_at` extrapolates (detail/pose_extrapolator.hpp).
///
/// A stage may be replaced by any movable type with the same function:
///
/// | stage | function | returns, by value or reference |
/// |---|---|---|
/// | Extractor | `extract(CloudView)` | Sightings |
/// | Matcher | `match(const Sightings&, const LandmarkMap&, const SearchRegion&)` | LandmarkMatch |
///
/// `add_odometry`, `add_motion`, `add_factor`, `pose_at` and `state` may be called from any thread, and never
/// wait for a scan. The other functions are for one thread at a time.
template <class Extractor = LandmarkExtractor, class Matcher = ClusterMatcher>
class BasicLocalizer {
  template <class Stage>
  using Match = decltype(std::declval<Stage&>().match(
      detail::given<Sightings>(), detail::given<LandmarkMap>(), detail::given<SearchRegion>()));
  static_assert(detail::kStageGives<Extractor, detail::ExtractCall, Sightings>,
                "waymark: an extractor needs Sightings extract(CloudView)");
  static_assert(detail::kStageGives<Matcher, Match, LandmarkMatch>,
                "waymark: a matcher needs LandmarkMatch match(Sightings, LandmarkMap, SearchRegion)");

 public:
  /// Until it is told where to start, it searches the whole map, if `options.search_whole_map` allows.
  WAYMARK_API explicit BasicLocalizer(LandmarkMap map, const LocalizerOptions& options = {},
                                      Extractor extractor = Extractor(), Matcher matcher = Matcher())
      : estimator_(std::move(map), options), extractor_(std::move(extractor)), matcher_(std::move(matcher)) {
#if WAYMARK_DEFINES(localization) && !WAYMARK_HAS_CERES
    static_assert(sizeof(Matcher) == 0,
                  "waymark: the localizer needs Ceres's headers, or the linked library");
#endif
  }

  /// Forgets the pose, and searches within `radius` metres of `position`, at any heading.
  WAYMARK_API void start_near(const Vector2& position,
                              double radius = SearchRegion::near({0.0, 0.0}).radius) {
    estimator_.start_in(SearchRegion::near(position, radius));
  }

  /// Forgets the pose, and coasts on from this one. The covariance is of x, y and yaw.
  WAYMARK_API void start_at(double time, const Pose2& T_map_sensor,
                            const Matrix3& covariance = Vector3(0.25, 0.25, 0.0025).asDiagonal()) {
    estimator_.start_at(time, T_map_sensor, covariance);
  }

  /// Returns false for a sample that is ignored: one that is not finite, implausible, or out of order.
  WAYMARK_API bool add_odometry(const OdometrySample& sample) {
    return estimator_.extrapolator().add_odometry(sample);
  }

  /// Adds how the sensor moved between two times, as LidarOdometry or a camera measures it. The covariance is
  /// of a shift and a rotation vector, along the sensor's axes at `from`. It is used wherever there is no
  /// wheel odometry. Returns false for a step that is ignored: one that is not finite, implausible, not
  /// forward in time, or whose covariance is not positive definite.
  WAYMARK_API bool add_motion(double from, double to, const Pose3& T_from_to, const Matrix6& covariance) {
    return estimator_.extrapolator().add_motion(from, to, T_from_to, covariance);
  }

  /// Adds a measurement of the pose at `time`, which takes effect with the next scan. `factor` is a copyable
  /// callable from T_map_sensor to up to six residuals, each divided by its standard deviation: a number or
  /// a fixed-size Eigen vector. GnssFactor is an example.
  template <class Factor>
  WAYMARK_API void add_factor(double time, Factor factor) {
    estimator_.extrapolator().add_factor(time, detail::erase_factor(std::move(factor)));
  }

  /// Takes one sweep in the sensor's frame. The result lasts until the next call.
  WAYMARK_API const LocalizationResult& add_scan(double time, CloudView scan) {
    if (!scan.fields().time) return add_sightings(time, extractor_.extract(scan));
    deskew(scan, estimator_.deskew_twist(time, scan), deskewed_);
    return add_sightings(time, extractor_.extract(CloudView(deskewed_)));
  }

  /// The same for landmarks that were found elsewhere.
  WAYMARK_API const LocalizationResult& add_sightings(double time, const Sightings& sightings) {
    if (!estimator_.predict(time)) return estimator_.reject_time(sightings);
    std::optional<SearchRegion> region = estimator_.first_region();
    while (region) region = estimator_.next_region(matcher_.match(sightings, map(), *region));
    return estimator_.update(sightings);
  }

  /// The latest scan's pose, extrapolated forward or back to `time`. Nothing while searching or lost, or if
  /// that takes its standard deviation beyond `max_coasting_sigma`.
  WAYMARK_API std::optional<PoseEstimate> pose_at(double time) const {
    return estimator_.extrapolator().pose_at(time);
  }

  /// The state at the latest scan.
  WAYMARK_API LocalizerState state() const { return estimator_.extrapolator().state(); }

  const LandmarkMap& map() const { return estimator_.map(); }

 private:
  detail::localization::Estimator estimator_;
  Extractor extractor_;
  Matcher matcher_;
  Scan deskewed_;
};

using Localizer = BasicLocalizer<>;

}  // namespace waymark
