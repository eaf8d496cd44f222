#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/tracking/detail/box_reader.hpp>
#include <waymark/tracking/detail/split_merge.hpp>
#include <waymark/tracking/detail/track_state.hpp>

namespace waymark::detail::tracking {

/// The steps of BasicTracker that lie between its stages: it makes the detections, and predicts, updates,
/// creates and deletes the tracks. A scan takes `begin_scan`, one `observe`, and `update`.
class TrackManager {
 public:
  WAYMARK_API explicit TrackManager(const TrackerOptions& options);

  /// Checks the input and returns the scan deskewed, and level if it is for a segmenter. It changes no track.
  WAYMARK_API CloudView begin_scan(DetectionSource source, double time, CloudView scan,
                                   const Pose3& T_world_sensor, const std::optional<Twist>& velocity);

  /// Needed for clusters only. It may run at the same time as `observe`.
  WAYMARK_API void find_free_space();

  /// Predicts the tracks, and makes the detections.
  WAYMARK_API void observe(const GroundResult& ground, const Clusters& clusters, const MotionModelRef& model);
  WAYMARK_API void observe(const std::vector<DetectedBox>& boxes, const MotionModelRef& model);

  WAYMARK_API const TrackingResult& update(const std::vector<Association>& pairs,
                                           const MotionModelRef& model);
  WAYMARK_API void reset();

  Workers& workers() { return workers_; }
  const std::vector<Appearance>& predictions() const { return predictions_; }
  const std::vector<Appearance>& detections() const { return appearances_; }
  const TrackingResult& result() const { return result_; }

 private:
  static constexpr std::size_t kTracksPerTask = 16;

  /// The working memory of one parallel task.
  struct alignas(64) Describer {
    VfhEstimator estimator;
    Scan points;
  };

  WAYMARK_API void level_scan();
  WAYMARK_API void predict(const MotionModelRef& model);
  WAYMARK_API void describe_detections();
  WAYMARK_API void mark_assigned(const std::vector<Association>& pairs);
  WAYMARK_API void delete_lost_tracks();
  WAYMARK_API bool lies_in_a_detection(std::size_t track) const;

  TrackerOptions options_;
  Workers workers_;

  // What lasts from scan to scan:
  std::vector<TrackState> tracks_;
  std::uint64_t next_id_ = 1;
  std::size_t scan_count_ = 0;
  DetectionSource source_ = DetectionSource::clusters;
  Pose3 last_pose_;
  FreeSpaceHistory free_space_;
  TrackingResult result_;

  // The scan in hand:
  double time_ = 0.0;
  Pose3 T_world_sensor_ = Pose3::Identity();
  Pose3 pose_;  ///< of `scan_`, which may be levelled
  SweepColumns scan_;
  SplitMerge split_merge_;
  BoxReader box_reader_;
  std::vector<Describer> describers_;
  std::vector<Detection> detections_;
  std::vector<Appearance> predictions_, appearances_;
  std::vector<std::uint8_t> track_assigned_, detection_assigned_;
};

}  // namespace waymark::detail::tracking

#if WAYMARK_DEFINES(tracking)
#include <algorithm>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/ground/up_direction.hpp>

namespace waymark::detail::tracking {

TrackManager::TrackManager(const TrackerOptions& options)
    : options_(options), workers_(options.threads), last_pose_(Pose3::Identity()), pose_(Pose3::Identity()) {
  constexpr std::size_t kDescriberTasks = 16;
  OptionCheck("TrackerOptions")
      .positive("max_range", options.max_range)
      .at_least("own_radius", options.own_radius, 0.0)
      .positive("max_length", options.max_length)
      .positive("min_speed", options.min_speed)
      .positive("acceleration", options.acceleration)
      .positive("max_unseen", options.max_unseen)
      .between("pose_error", options.pose_error, 0.0, 10.0)
      .at_least("min_mover_points", options.min_mover_points, 1.0)
      .at_least("max_clearance", options.max_clearance, 0.0)
      .at_least("min_mover_height", options.min_mover_height, 0.0);
  // Each starts with the largest sample, so that no later one allocates.
  describers_.resize(kDescriberTasks);
  for (Describer& describer : describers_) {
    describer.points.points.resize(ObjectPoints::kMaxQueries);
    describer.estimator.describe(describer.points, Vector3::Zero());
  }
}

CloudView TrackManager::begin_scan(DetectionSource source, double time, CloudView scan,
                                   const Pose3& T_world_sensor, const std::optional<Twist>& velocity) {
  if (!is_finite(time) || !all_finite(T_world_sensor.matrix()) ||
      (velocity && !(all_finite(velocity->linear) && all_finite(velocity->angular)))) {
    throw Error("Tracker: the scan's time, pose or velocity is not finite");
  }
  Twist since_last;
  if (scan_count_ > 0) {
    if (time <= result_.time) {
      throw Error("Tracker: time must move forward, but the scan at " + to_text(time) + " s follows one at " +
                  to_text(result_.time) + " s");
    }
    if (source != source_)
      throw Error(
          "Tracker: a track cannot mix clusters with a detector's boxes; call reset() before switching");
    since_last = twist_between(last_pose_, T_world_sensor, time - result_.time);
  }
  scan_.read(scan, velocity.value_or(since_last), workers_);
  source_ = source;
  time_ = time;
  pose_ = T_world_sensor_ = T_world_sensor;
  if (source == DetectionSource::clusters) level_scan();
  return scan_;
}

/// The ground, the clusters' boxes and free space all take z for up.
void TrackManager::level_scan() {
  const Pose3 T_sensor_level = ground::level_frame(pose_.linear().row(2));
  if (T_sensor_level.linear().isIdentity()) return;
  pose_ = pose_ * T_sensor_level;
  const Eigen::Matrix3f R_level_sensor = T_sensor_level.linear().transpose().cast<float>();
  for (std::size_t i = 0; i < scan_.size(); ++i) {
    const Eigen::Vector3f p = R_level_sensor * Eigen::Vector3f(scan_.x[i], scan_.y[i], scan_.z[i]);
    scan_.x[i] = p.x(), scan_.y[i] = p.y(), scan_.z[i] = p.z();
  }
}

void TrackManager::find_free_space() { free_space_.add(scan_count_, time_, scan_, pose_); }

void TrackManager::observe(const GroundResult& ground, const Clusters& clusters,
                           const MotionModelRef& model) {
  if (ground.heights.size() != scan_.size() || clusters.labels.size() != scan_.size())
    throw Error("the segmenter must give a height and a label for each point");
  result_.dropped_points = ground.dropped_points;
  predict(model);
  split_merge_.run({time_, scan_, pose_, ground, clusters}, {tracks_, predictions_}, options_, workers_,
                   detections_);
  describe_detections();
}

void TrackManager::observe(const std::vector<DetectedBox>& boxes, const MotionModelRef& model) {
  box_reader_.run(boxes, time_, scan_, pose_, options_.max_range, detections_);
  result_.dropped_points = box_reader_.dropped_points();
  predict(model);
  describe_detections();
}

void TrackManager::predict(const MotionModelRef& model) {
  if (time_ - result_.time > options_.max_unseen) tracks_.clear();
  resize_ample(predictions_, tracks_.size());
  for_each_stretch(workers_, tracks_.size(), kTracksPerTask, [&](std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i) predictions_[i] = tracks_[i].appearance_at(time_, model);
  });
}

/// Gives each detection its viewpoint feature histogram.
void TrackManager::describe_detections() {
  workers_.for_each(describers_.size(), [&](std::size_t task) {
    auto& [estimator, sample] = describers_[task];
    for (std::size_t d = task; d < detections_.size(); d += describers_.size()) {
      const ObjectPoints& points = detections_[d].points;
      sample.points.resize(points.queries());
      for (std::size_t i = 0; i < sample.size(); ++i) sample[i] = {points.x[i], points.y[i], points.z[i]};
      Appearance& appearance = detections_[d].appearance;
      appearance.shape = estimator.describe(sample, pose_.translation() - appearance.box.centre);
    }
  });
  clear_ample(appearances_, detections_.size());
  for (const Detection& detection : detections_) appearances_.push_back(detection.appearance);
}

const TrackingResult& TrackManager::update(const std::vector<Association>& pairs,
                                           const MotionModelRef& model) {
  mark_assigned(pairs);
  const TrackContext context{options_, model, free_space_};
  workers_.for_each(pairs.size(), [&](std::size_t i) {
    tracks_[pairs[i].track].update(detections_[pairs[i].detection], context);
  });
  delete_lost_tracks();
  reserve_ample(tracks_, tracks_.size() + detections_.size() - pairs.size());
  for (std::size_t d = 0; d < detections_.size(); ++d) {
    if (detection_assigned_[d] == 0) tracks_.emplace_back(next_id_++, detections_[d], context);
  }

  result_.time = time_;
  resize_ample(result_.tracks, tracks_.size());
  for_each_stretch(workers_, tracks_.size(), kTracksPerTask, [&](std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i) result_.tracks[i] = tracks_[i].track_at(time_, model);
  });
  last_pose_ = T_world_sensor_;
  ++scan_count_;
  return result_;
}

void TrackManager::mark_assigned(const std::vector<Association>& pairs) {
  track_assigned_.clear();
  detection_assigned_.clear();
  resize_ample(track_assigned_, tracks_.size());
  resize_ample(detection_assigned_, detections_.size());
  for (const Association& pair : pairs) {
    if (pair.track >= tracks_.size() || pair.detection >= detections_.size() ||
        track_assigned_[pair.track]++ > 0 || detection_assigned_[pair.detection]++ > 0) {
      throw Error("the associator gave a track or a detection that does not exist, or gave it twice");
    }
  }
}

/// A track without a detection coasts until its confidence runs out. One that lies in another object's
/// detection was a fragment or a duplicate of that object, and is deleted at once.
void TrackManager::delete_lost_tracks() {
  constexpr std::uint32_t kProvenHits = 10;  // A mover with more is no fragment.
  std::size_t kept = 0;
  for (std::size_t i = 0; i < tracks_.size(); ++i) {
    TrackState& track = tracks_[i];
    if (track_assigned_[i] == 0) {
      track.miss(time_ - result_.time, options_);
      const bool proven_mover = track.moving() && track.hits() > kProvenHits;
      if (track.confidence() < kMinConfidence || (!proven_mover && lies_in_a_detection(i))) continue;
    }
    if (kept++ != i) tracks_[kept - 1] = track;
  }
  tracks_.erase(tracks_.begin() + static_cast<std::ptrdiff_t>(kept), tracks_.end());
}

bool TrackManager::lies_in_a_detection(std::size_t track) const {
  constexpr double kMargin = 0.3;       // m around the detection's box
  constexpr double kReachMargin = 0.5;  // m, of the cheap test that comes first
  const Vector3& centre = predictions_[track].box.centre;
  return std::any_of(appearances_.begin(), appearances_.end(), [&](const Appearance& detection) {
    const double reach = detection.box.length + kReachMargin;
    return (detection.box.centre - centre).head<2>().squaredNorm() < reach * reach &&
           BoxFrame(detection.box).outside(centre) < kMargin;
  });
}

void TrackManager::reset() {
  scan_count_ = 0;
  tracks_.clear();
  result_.tracks.clear();
  result_.time = 0.0;
  result_.dropped_points = 0;
}

}  // namespace waymark::detail::tracking
#endif
