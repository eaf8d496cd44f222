#pragma once

#include <optional>
#include <utility>

#include <waymark/segmentation/segmenter.hpp>
#include <waymark/tracking/detail/track_set.hpp>

namespace waymark {

/// Follows every object around a sensor, with no classes and no training.
///
/// A stage may be replaced by any movable type with the same function:
///
/// | stage | function | returns |
/// |---|---|---|
/// | Associator | `associate(tracks, detections)`, of two `std::vector<Appearance>` |
/// `std::vector<Association>` | | SegmenterType | `segment(CloudView)` | Segmentation |
template <class Associator = GlobalAssociator, class SegmenterType = Segmenter>
class BasicTracker {
 public:
  explicit BasicTracker(const TrackerOptions& options = {}, Associator associator = Associator(),
                        SegmenterType segmenter = SegmenterType())
      : tracks_(options), associator_(std::move(associator)), segmenter_(std::move(segmenter)) {}

  /// Takes one sweep in the sensor's frame. The world's z must point up. A sweep with point times is deskewed
  /// with `sensor_velocity`, or else with the velocity since the last pose. The result lasts until the next
  /// call.
  ///
  /// Throws, and leaves the tracks as they were, if time does not move forward or the pose is not finite.
  const TrackingResult& add_scan(double time, CloudView scan, const Pose3& T_world_sensor,
                                 const std::optional<Twist>& sensor_velocity = std::nullopt) {
    const auto& segments =
        segmenter_.segment(tracks_.begin_scan(time, scan, T_world_sensor, sensor_velocity));
    tracks_.detect(segments.ground, segments.clusters);
    return tracks_.update(associator_.associate(tracks_.predictions(), tracks_.detections()));
  }

  /// The result of the latest scan.
  const TrackingResult& result() const { return tracks_.result(); }

 private:
  detail::TrackSet tracks_;
  Associator associator_;
  SegmenterType segmenter_;
};

using Tracker = BasicTracker<>;

}  // namespace waymark
