#pragma once

#include <optional>
#include <type_traits>
#include <utility>

#include <waymark/core/detail/stage.hpp>
#include <waymark/segmentation/segmenter.hpp>
#include <waymark/tracking/detail/track_set.hpp>

namespace waymark {

/// Follows every object around a sensor, with no classes and no training.
///
/// A stage may be replaced by any movable type with the same function:
///
/// | stage | function | returns |
/// |---|---|---|
/// | Associator | `associate(tracks, detections)`, of two vectors of Appearance | a vector of Association |
/// | SegmenterType | `segment(CloudView)` | Segmentation |
template <class Associator = GlobalAssociator, class SegmenterType = Segmenter>
class BasicTracker {
  template <class Stage>
  using Associate = decltype(std::declval<Stage&>().associate(detail::given<std::vector<Appearance>>(),
                                                              detail::given<std::vector<Appearance>>()));
  static_assert(
      detail::kStageGives<Associator, Associate, std::vector<Association>>,
      "waymark: an associator needs vector<Association> associate(vector<Appearance>, vector<Appearance>)");
  static_assert(detail::kStageGives<SegmenterType, detail::SegmentCall, Segmentation>,
                "waymark: a segmenter needs Segmentation segment(CloudView)");

 public:
  explicit BasicTracker(const TrackerOptions& options = {}, Associator associator = Associator())
      : BasicTracker(options, std::move(associator), default_segmenter(options)) {}

  BasicTracker(const TrackerOptions& options, Associator associator, SegmenterType segmenter)
      : tracks_(options), associator_(std::move(associator)), segmenter_(std::move(segmenter)) {}

  /// Takes one sweep in the sensor's frame. The world's z must point up. A sweep with point times is deskewed
  /// with `sensor_velocity`, or else with the velocity since the last pose. The result lasts until the next
  /// call.
  ///
  /// Throws, and leaves the tracks as they were, if time does not move forward or the pose is not finite.
  const TrackingResult& add_scan(double time, CloudView scan, const Pose3& T_world_sensor,
                                 const std::optional<Twist>& sensor_velocity = std::nullopt) {
    const CloudView deskewed = tracks_.begin_scan(time, scan, T_world_sensor, sensor_velocity);
    tracks_.workers().for_each(2, [&](std::size_t job) {
      if (job == 1) return tracks_.find_free_space();
      const auto& segments = segmenter_.segment(deskewed);
      tracks_.detect(segments.ground, segments.clusters);
    });
    return tracks_.update(associator_.associate(tracks_.predictions(), tracks_.detections()));
  }

  /// The result of the latest scan.
  const TrackingResult& result() const { return tracks_.result(); }

  /// Forgets the tracks and the time, as is needed when the clock steps back or the poses jump. Ids go on
  /// counting, so none is used again.
  void reset() { tracks_.reset(); }

 private:
  static SegmenterType default_segmenter([[maybe_unused]] const TrackerOptions& options) {
    if constexpr (std::is_same_v<SegmenterType, Segmenter>) {
      GridGroundOptions ground;
      TwoLevelClustererOptions clusters;
      ground.threads = clusters.threads = options.threads;
      return Segmenter(GridGround(ground), TwoLevelClusterer(clusters));
    } else {
      return SegmenterType();
    }
  }

  detail::TrackSet tracks_;
  Associator associator_;
  SegmenterType segmenter_;
};

using Tracker = BasicTracker<>;

}  // namespace waymark
