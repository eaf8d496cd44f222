#pragma once

#include <optional>
#include <utility>

#include <waymark/core/detail/stage.hpp>
#include <waymark/filter/deskew.hpp>
#include <waymark/landmarks/extractor.hpp>
#include <waymark/localization/detail/estimator.hpp>

namespace waymark {

/// Follows a sensor through a landmark map, from its scans and, if there is any, odometry.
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
  /// Until it is told where to start, it searches the whole map.
  explicit BasicLocalizer(LandmarkMap map, const LocalizerOptions& options = {},
                          Extractor extractor = Extractor(), Matcher matcher = Matcher())
      : estimator_(std::move(map), options), extractor_(std::move(extractor)), matcher_(std::move(matcher)) {}

  /// Forgets the pose, and searches within `radius` metres of `position`, at any heading.
  void start_near(const Vector2& position, double radius = SearchRegion::near({0.0, 0.0}).radius) {
    estimator_.start(SearchRegion::near(position, radius));
  }

  /// Forgets the pose, and coasts on from this one. The covariance is of x, y and yaw.
  void start_at(double time, const Pose2& T_map_sensor,
                const Matrix3& covariance = Vector3(0.25, 0.25, 0.0025).asDiagonal()) {
    estimator_.start_at(time, T_map_sensor, covariance);
  }

  /// Returns false for a sample that is ignored: one that is not finite, absurd, or out of order.
  bool add_odometry(const OdometrySample& sample) { return estimator_.add_odometry(sample); }

  /// Adds how the sensor moved between two times, as LidarOdometry or a camera measures it. The covariance is
  /// of a shift and a rotation vector, along the sensor's axes at `from`. It is used wherever there is no
  /// wheel odometry. Returns false for a step that is ignored: one that is not finite, absurd, not forward in
  /// time, or whose covariance is not positive definite.
  bool add_motion(double from, double to, const Pose3& T_from_to, const Matrix6& covariance) {
    return estimator_.add_motion(from, to, T_from_to, covariance);
  }

  /// Adds a measurement of the pose at `time`, which takes effect with the next scan. `factor` is a copyable
  /// callable from T_map_sensor to up to six residuals, each divided by its standard deviation: a number or
  /// a fixed-size Eigen vector. GnssFactor is an example.
  template <class Factor>
  void add_factor(double time, Factor factor) {
    estimator_.add_factor(time, detail::erase_factor(std::move(factor)));
  }

  /// Takes one sweep in the sensor's frame. The result lasts until the next call.
  const LocalizationResult& add_scan(double time, CloudView scan) {
    if (!scan.fields().time) return add_sightings(time, extractor_.extract(scan));
    deskew(scan, estimator_.sweep_velocity(time, scan), deskewed_);
    return add_sightings(time, extractor_.extract(CloudView(deskewed_)));
  }

  /// The same for landmarks that were found elsewhere.
  const LocalizationResult& add_sightings(double time, const Sightings& sightings) {
    std::optional<SearchRegion> region = estimator_.begin_scan(time);
    while (region) region = estimator_.offer(matcher_.match(sightings, map(), *region));
    return estimator_.end_scan(sightings);
  }

  /// The latest scan's pose, carried forward or back to `time`. Nothing while searching or lost, or if `time`
  /// is so far from that scan that the pose would be.
  std::optional<PoseEstimate> pose_at(double time) const { return estimator_.pose_at(time); }

  /// The state at the latest scan.
  LocalizerState state() const { return estimator_.state(); }

  const LandmarkMap& map() const { return estimator_.map(); }

 private:
  detail::Estimator estimator_;
  Extractor extractor_;
  Matcher matcher_;
  Scan deskewed_;
};

using Localizer = BasicLocalizer<>;

}  // namespace waymark
