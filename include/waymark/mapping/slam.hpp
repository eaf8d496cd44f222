#pragma once

#include <type_traits>
#include <utility>

#include <waymark/core/detail/stage.hpp>
#include <waymark/mapping/detail/slam_record.hpp>

namespace waymark {

/// Turns a drive into a trajectory and a landmark map, from its scans and, if there are any, wheel odometry
/// and GNSS. Scans, samples and fixes share one clock, and may be interleaved in any way.
///
/// A stage may be replaced by any movable type with the same functions:
///
/// | stage | function | returns, by value or reference |
/// |---|---|---|
/// | Odometry | `add_scan(double, CloudView)` | LidarOdometryResult; its status and pose are enough |
/// | | `deskewed()` | that scan without distortion, as any cloud |
/// | Extractor | `extract(CloudView)` | Sightings |
template <class Odometry = LidarOdometry, class Extractor = LandmarkExtractor>
class BasicSlam {
  template <class Stage>
  using Step = decltype(std::declval<Stage&>().add_scan(0.0, detail::given<CloudView>()));
  template <class Stage>
  using Deskewed = decltype(std::declval<Stage&>().deskewed());
  static_assert(
      detail::kStageGives<Odometry, Step, LidarOdometryResult> &&
          detail::kStageGives<Odometry, Deskewed, CloudView>,
      "waymark: odometry needs LidarOdometryResult add_scan(double, CloudView) and Scan deskewed()");
  static_assert(detail::kStageGives<Extractor, detail::ExtractCall, Sightings>,
                "waymark: an extractor needs Sightings extract(CloudView)");

 public:
  explicit BasicSlam(const SlamOptions& options = {})
      : BasicSlam(options, default_odometry(detail::checked(options))) {}

  BasicSlam(const SlamOptions& options, Odometry odometry, Extractor extractor = Extractor())
      : record_(options), odometry_(std::move(odometry)), extractor_(std::move(extractor)) {}

  /// Takes one sweep in the sensor's frame, and returns its pose by odometry alone, in the first scan's
  /// frame. Throws unless `time` is later than the last scan's.
  Pose3 add_scan(double time, CloudView scan) {
    const LidarOdometryResult step = odometry_.add_scan(time, scan);
    // Until the velocity is known a sweep cannot be deskewed, and its landmarks would be out of place.
    if (scan.fields().time && !step.tracking()) {
      record_.log().add(time, step, Scan(), extractor_);
    } else {
      record_.log().add(time, step, odometry_.deskewed(), extractor_);
    }
    last_odometry_ = step;
    return step.T_world_sensor;
  }

  /// What odometry made of the latest scan: whether it was aligned, and how well.
  const LidarOdometryResult& last_odometry() const { return last_odometry_; }

  /// Returns false for a sample that is ignored: one that is not finite, absurd, or out of order.
  bool add_odometry(const OdometrySample& sample) { return record_.add_odometry(sample); }

  /// Returns false for a fix that is ignored: one that is not finite, or whose sigma is not positive.
  /// Its z may be NaN, for a fix without a height.
  bool add_gnss(const GnssFix& fix) { return record_.add_gnss(fix); }

  /// Adds a closure that was found elsewhere. It is checked like any other. Throws unless it is finite and
  /// names two different scans that were added.
  void add_closure(const LoopClosure& closure) { record_.add_closure(closure); }

  /// The best estimate from all that was added; more may be added afterwards. `gnss_frame` says what the
  /// fixes' coordinates mean, and becomes the map's frame if the result is georeferenced.
  SlamResult solve(const MapFrame& gnss_frame = {}) const { return record_.solve(gnss_frame); }

 private:
  static Odometry default_odometry([[maybe_unused]] const SlamOptions& options) {
    if constexpr (std::is_same_v<Odometry, LidarOdometry>) {
      LidarOdometryOptions odometry;
      odometry.threads = options.threads;
      return LidarOdometry(odometry);
    } else {
      return Odometry();
    }
  }

  detail::SlamRecord record_;
  Odometry odometry_;
  Extractor extractor_;
  LidarOdometryResult last_odometry_;
};

/// With the default stages. It is a class and no alias, so that it can be declared ahead.
class Slam : public BasicSlam<> {
 public:
  explicit Slam(const SlamOptions& options = {}) : BasicSlam(options) {}
  Slam(const SlamOptions& options, LidarOdometry odometry, LandmarkExtractor extractor = LandmarkExtractor())
      : BasicSlam(options, std::move(odometry), std::move(extractor)) {}
};

}  // namespace waymark
