#pragma once

#include <type_traits>
#include <utility>
#include <vector>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/detail/stage.hpp>
#include <waymark/mapping/detail/upright_frame.hpp>
#include <waymark/mapping/detail/usable.hpp>
#include <waymark/mapping/loop_closure.hpp>
#include <waymark/mapping/options.hpp>
#include <waymark/mapping/slam_graph.hpp>

namespace waymark {
namespace detail::mapping {
/// Returns its argument, or throws.
WAYMARK_API const SlamOptions& checked(const SlamOptions& options);
}  // namespace detail::mapping

/// Turns a drive into a trajectory and a landmark map, from its scans and, if there are any, wheel odometry
/// and GNSS. Scans, samples and fixes share one clock, and may be interleaved in any way. The sensor may
/// be mounted in any way too: if the first scan is tilted by over 7 degrees, the result is in a level frame.
///
/// A stage may be replaced by any movable type with the same functions:
///
/// | stage | function | returns, by value or reference |
/// |---|---|---|
/// | Odometry | `add_scan(double, CloudView)` | LidarOdometryResult; its status and pose are enough |
/// | | `deskewed()` | that scan without distortion, as any cloud |
/// | Extractor | `extract(CloudView)` | Sightings |
/// | LoopDetector | `detect(const KeyframeLog&) const` | `std::vector<LoopClosure>`; false ones are allowed |
template <class Odometry = LidarOdometry, class Extractor = LandmarkExtractor,
          class LoopDetector = LandmarkLoopDetector>
class BasicSlam {
  template <class Stage>
  using Step = decltype(std::declval<Stage&>().add_scan(0.0, detail::given<CloudView>()));
  template <class Stage>
  using Deskewed = decltype(std::declval<Stage&>().deskewed());
  template <class Stage>
  using Detect = decltype(detail::given<Stage>().detect(detail::given<KeyframeLog>()));
  static_assert(
      detail::kStageGives<Odometry, Step, LidarOdometryResult> &&
          detail::kStageGives<Odometry, Deskewed, CloudView>,
      "waymark: odometry needs LidarOdometryResult add_scan(double, CloudView) and Scan deskewed()");
  static_assert(detail::kStageGives<Extractor, detail::ExtractCall, Sightings>,
                "waymark: an extractor needs Sightings extract(CloudView)");
  static_assert(detail::kStageGives<LoopDetector, Detect, std::vector<LoopClosure>>,
                "waymark: a loop detector needs std::vector<LoopClosure> detect(const KeyframeLog&) const");

 public:
  explicit BasicSlam(const SlamOptions& options = {})
      : BasicSlam(options, default_odometry(detail::mapping::checked(options))) {}

  BasicSlam(const SlamOptions& options, Odometry odometry, Extractor extractor = Extractor())
      : BasicSlam(options, std::move(odometry), std::move(extractor), default_loop_detector(options)) {}

  BasicSlam(const SlamOptions& options, Odometry odometry, Extractor extractor, LoopDetector loop_detector)
      : options_(detail::mapping::checked(options)),
        log_({options.keyframe_distance,
              options.close_loops ? KeyframeLogOptions().cloud_distance : detail::kInfinity,
              options.builder.surfaces.enabled ? KeyframeLogOptions().surface_points : 0}),
        odometry_(std::move(odometry)),
        extractor_(std::move(extractor)),
        loop_detector_(std::move(loop_detector)) {}

  /// Takes one sweep in the sensor's frame, and returns its pose by odometry alone, in the first scan's
  /// frame. Throws unless `time` is later than the last scan's.
  WAYMARK_API Pose3 add_scan(double time, CloudView scan) {
    const LidarOdometryResult step = odometry_.add_scan(time, scan);
    const LidarOdometryResult upright = frame_.convert(step);
    // Until the velocity is known a sweep cannot be deskewed, and its landmarks would be out of place.
    if (scan.fields().time && !step.tracking()) {
      log_.add(time, upright, Scan(), extractor_);
    } else {
      log_.add(time, upright, frame_.convert(CloudView(odometry_.deskewed())), extractor_);
    }
    last_odometry_ = step;
    return step.T_world_sensor;
  }

  /// Odometry's result for the latest scan: whether it was aligned, and how well.
  const LidarOdometryResult& last_odometry() const { return last_odometry_; }

  /// Returns false for a sample that is ignored: one that is not finite, absurd, or out of order.
  WAYMARK_API bool add_odometry(const OdometrySample& sample) {
    std::vector<OdometrySample>& wheels = measurements_.wheels;
    if (!detail::mapping::is_usable(sample) || (!wheels.empty() && sample.time <= wheels.back().time))
      return false;
    wheels.push_back(sample);
    return true;
  }

  /// Returns false for a fix that is ignored: one that is not finite, or whose sigma is not positive.
  /// Its z may be NaN, for a fix without a height.
  WAYMARK_API bool add_gnss(const GnssFix& fix) {
    if (!detail::mapping::is_usable(fix)) return false;
    measurements_.fixes.push_back(fix);
    return true;
  }

  /// Adds a closure that was found elsewhere. It is checked like any other. Throws unless it is finite and
  /// names two different scans that were added.
  WAYMARK_API void add_closure(const LoopClosure& closure) {
    detail::mapping::require_valid(closure, log_);
    measurements_.closures.push_back(closure);
  }

  /// The best estimate from all that was added; more may be added afterwards. `gnss_frame` says what the
  /// fixes' coordinates mean, and becomes the map's frame if the result is georeferenced.
  WAYMARK_API SlamResult solve(const MapFrame& gnss_frame = {}) const {
    SlamMeasurements all = measurements_;
    all.gnss_frame = gnss_frame;
    for (LoopClosure& closure : all.closures) closure = frame_.convert(closure);
    if (options_.close_loops) {
      const std::vector<LoopClosure> detected = loop_detector_.detect(log_);
      all.closures.insert(all.closures.begin(), detected.begin(), detected.end());
    }
    SlamResult result =
        solve_slam_graph(log_, all,
                         {frame_.convert_point(options_.antenna), options_.level || frame_.is_turned(),
                          options_.builder, options_.matcher});
    frame_.restore(result);
    return result;
  }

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

  static LoopDetector default_loop_detector([[maybe_unused]] const SlamOptions& options) {
    if constexpr (std::is_same_v<LoopDetector, LandmarkLoopDetector>) {
      return LandmarkLoopDetector({options.matcher, options.min_loop_length});
    } else {
      return LoopDetector();
    }
  }

  SlamOptions options_;
  detail::mapping::UprightFrame frame_;
  KeyframeLog log_;
  SlamMeasurements measurements_;
  Odometry odometry_;
  Extractor extractor_;
  LoopDetector loop_detector_;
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

#if WAYMARK_DEFINES(mapping)
#include <waymark/core/detail/option_check.hpp>

namespace waymark::detail::mapping {

const SlamOptions& checked(const SlamOptions& options) {
  OptionCheck("SlamOptions")
      .between("keyframe_distance", options.keyframe_distance, 0.1, 20.0)
      .finite("antenna", options.antenna.norm())
      .at_least("threads", options.threads, 1)
      .positive("min_loop_length", options.min_loop_length);
  const MapBuilder checks_builder_options(options.builder);
  const ClusterMatcher checks_matcher_options(options.matcher);
  return options;
}

}  // namespace waymark::detail::mapping
#endif
