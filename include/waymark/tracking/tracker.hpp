#pragma once

#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include <waymark/core/detail/stage.hpp>
#include <waymark/segmentation/segmenter.hpp>
#include <waymark/tracking/association.hpp>
#include <waymark/tracking/detail/track_manager.hpp>
#include <waymark/tracking/detected_box.hpp>
#include <waymark/tracking/motion_model.hpp>
#include <waymark/tracking/options.hpp>
#include <waymark/tracking/track.hpp>

namespace waymark {

/// A multi-object tracker that needs no classes and no training. In each scan it detects objects, associates
/// them with the predicted tracks, and updates an extended Kalman filter for each track.
///
/// A stage may be replaced by any movable type with the same function:
///
/// | stage | function | returns |
/// |---|---|---|
/// | Associator | `associate(tracks, detections)`, of two vectors of Appearance | a vector of Association |
/// | SegmenterType | `segment(CloudView)` | Segmentation |
/// | or a detector in its place | `detect(CloudView)` | a vector of DetectedBox |
/// | MotionModel | `predict(state, dt) const` | MotionStep, which has the whole requirement |
template <class Associator = GlobalAssociator, class SegmenterType = Segmenter,
          class MotionModel = CoordinatedTurnModel>
class BasicTracker {
  template <class Stage>
  using Associate = decltype(std::declval<Stage&>().associate(detail::given<std::vector<Appearance>>(),
                                                              detail::given<std::vector<Appearance>>()));
  template <class Stage>
  using Detect = decltype(std::declval<Stage&>().detect(detail::given<CloudView>()));
  static constexpr bool kHasSegmenter = detail::kStageGives<SegmenterType, detail::SegmentCall, Segmentation>;

  static_assert(
      detail::kStageGives<Associator, Associate, std::vector<Association>>,
      "waymark: an associator needs vector<Association> associate(vector<Appearance>, vector<Appearance>)");
  static_assert(kHasSegmenter || detail::kStageGives<SegmenterType, Detect, std::vector<DetectedBox>>,
                "waymark: a segmenter needs Segmentation segment(CloudView), and a detector needs "
                "vector<DetectedBox> detect(CloudView)");
  static_assert(
      detail::tracking::kIsMotionModel<MotionModel>,
      "waymark: a motion model needs kStateSize = N from 6 to 12, MotionStep<N> predict(Matrix<N, 1> "
      "state, double dt) const, and if N > 6 double initial_sigma(int index) const");

 public:
  WAYMARK_API explicit BasicTracker(const TrackerOptions& options = {}, Associator associator = Associator())
      : BasicTracker(options, std::move(associator), default_segmenter(options)) {}

  WAYMARK_API BasicTracker(const TrackerOptions& options, Associator associator, SegmenterType segmenter)
      : tracks_(options),
        associator_(std::move(associator)),
        segmenter_(std::move(segmenter)),
        model_(default_model(options)) {}

  /// The model's own noise takes the place of `options.acceleration`.
  WAYMARK_API BasicTracker(const TrackerOptions& options, Associator associator, SegmenterType segmenter,
                           MotionModel model)
      : tracks_(options),
        associator_(std::move(associator)),
        segmenter_(std::move(segmenter)),
        model_(std::move(model)) {}

  /// Takes one sweep in the sensor's frame. The world's z must point up; the sensor's need not, as a
  /// segmenter gets the scan levelled by the pose. A sweep with point times is deskewed
  /// with `sensor_velocity`, or else with the velocity since the last pose. The result lasts until the next
  /// call.
  ///
  /// Throws, and leaves the tracks as they were, if time does not move forward or the pose is not finite.
  WAYMARK_API const TrackingResult& add_scan(double time, CloudView scan, const Pose3& T_world_sensor,
                                             const std::optional<Twist>& sensor_velocity = std::nullopt) {
    const ModelRef model(model_);
    const CloudView deskewed = tracks_.begin_scan(kHasSegmenter ? Source::clusters : Source::detector, time,
                                                  scan, T_world_sensor, sensor_velocity);
    if constexpr (kHasSegmenter) {
      tracks_.workers().for_each(2, [&](std::size_t job) {
        if (job == 1) return tracks_.find_free_space();
        const auto& segments = segmenter_.segment(deskewed);
        tracks_.observe(segments.ground, segments.clusters, model);
      });
    } else {
      tracks_.observe(segmenter_.detect(deskewed), model);
    }
    return associate_and_update(model);
  }

  /// Takes the boxes that your own detector found in one scan, in place of the scan.
  ///
  /// Throws as `add_scan` does, and also if a box is not valid or the tracks so far were made from clusters.
  WAYMARK_API const TrackingResult& add_detections(double time, const std::vector<DetectedBox>& boxes,
                                                   const Pose3& T_world_sensor) {
    if (std::is_same_v<Associator, HistogramAssociator>)
      throw Error("Tracker: HistogramAssociator compares points, so pass the scan to add_detections");
    return add_detections(time, boxes, T_world_sensor, Scan());
  }

  /// The same with the scan, which is deskewed as in `add_scan`. The points in each box give it a histogram
  /// for association, and the time at which the beams passed it.
  WAYMARK_API const TrackingResult& add_detections(
      double time, const std::vector<DetectedBox>& boxes, const Pose3& T_world_sensor, CloudView scan,
      const std::optional<Twist>& sensor_velocity = std::nullopt) {
    const ModelRef model(model_);
    tracks_.begin_scan(Source::detector, time, scan, T_world_sensor, sensor_velocity);
    tracks_.observe(boxes, model);
    return associate_and_update(model);
  }

  /// The result of the latest scan.
  const TrackingResult& result() const { return tracks_.result(); }

  /// Forgets the tracks and the time, as is needed when the clock steps back or the poses jump. Ids go on
  /// counting, so none is used again.
  WAYMARK_API void reset() { tracks_.reset(); }

 private:
  using ModelRef = detail::tracking::MotionModelRef;
  using Source = detail::tracking::DetectionSource;

  WAYMARK_API const TrackingResult& associate_and_update(const ModelRef& model) {
    return tracks_.update(associator_.associate(tracks_.predictions(), tracks_.detections()), model);
  }

  WAYMARK_API static SegmenterType default_segmenter([[maybe_unused]] const TrackerOptions& options) {
    if constexpr (std::is_same_v<SegmenterType, Segmenter>) {
      GridGroundOptions ground;
      TwoLevelClustererOptions clusters;
      ground.threads = clusters.threads = options.threads;
      return Segmenter(GridGround(ground), TwoLevelClusterer(clusters));
    } else {
      return SegmenterType();
    }
  }

  WAYMARK_API static MotionModel default_model([[maybe_unused]] const TrackerOptions& options) {
    if constexpr (std::is_same_v<MotionModel, CoordinatedTurnModel>) {
      return CoordinatedTurnModel(CoordinatedTurnOptions{options.acceleration});
    } else {
      return MotionModel();
    }
  }

  detail::tracking::TrackManager tracks_;
  Associator associator_;
  SegmenterType segmenter_;
  MotionModel model_;
};

using Tracker = BasicTracker<>;

}  // namespace waymark
