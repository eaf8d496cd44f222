#pragma once

#include <array>
#include <cstdint>

#include <waymark/tracking/detail/detection.hpp>
#include <waymark/tracking/detail/free_space_history.hpp>
#include <waymark/tracking/detail/object_filter.hpp>
#include <waymark/tracking/detail/position_history.hpp>
#include <waymark/tracking/options.hpp>
#include <waymark/tracking/track.hpp>

namespace waymark::detail::tracking {

struct Alignment;

/// What all tracks share during one scan.
struct TrackContext {
  const TrackerOptions& options;
  const MotionModelRef& model;
  const FreeSpaceHistory& free_space;
};

/// The state of one track.
///
/// A track of clusters is at rest until free space gives evidence of motion. Only then does its filter run,
/// on displacements that are measured by aligning its points. A track of a detector's boxes always runs its
/// filter, on their centres.
class TrackState {
 public:
  WAYMARK_API TrackState(std::uint64_t id, const Detection& first, const TrackContext& context);

  WAYMARK_API void update(const Detection& detection, const TrackContext& context);
  /// Notes that no detection was assigned to it, `elapsed` seconds after the scan before.
  WAYMARK_API void miss(double elapsed, const TrackerOptions& options);

  WAYMARK_API Appearance appearance_at(double time, const MotionModelRef& model) const;
  WAYMARK_API Track track_at(double time, const MotionModelRef& model) const;

  bool moving() const { return moving_; }
  /// Not even suspected of moving.
  bool at_rest() const { return alignment_count_ == kAtRest && motion_evidence_ < kMaxRestEvidence; }
  Vector2 velocity() const { return moving_ ? filter_.velocity() : Vector2(0.0, 0.0); }
  std::uint32_t hits() const { return hits_; }
  double confidence() const { return confidence_; }
  double clearance() const { return last_.clearance; }
  bool usually_single_cluster() const { return single_cluster_rate_ > kMinSingleClusterRate; }

 private:
  static constexpr int kAtRest = -1;
  static constexpr double kMaxRestEvidence = 0.1;
  static constexpr double kMinSingleClusterRate = 0.4;
  static constexpr double kInitialConfidence = 0.3;

  WAYMARK_API void update_from_box(const Detection& detection, const TrackContext& context);
  WAYMARK_API void update_from_clusters(const Detection& detection, const TrackContext& context);
  WAYMARK_API void initialize_at_rest(const Detection& detection, const MotionModelRef& model);
  WAYMARK_API void filter_motion(const Detection& detection, const MotionModelRef& model);
  WAYMARK_API Alignment correct_by_alignment(const Detection& detection);
  WAYMARK_API void constrain_heading();
  WAYMARK_API bool is_moving(const Detection& detection, const TrackerOptions& options) const;
  WAYMARK_API ObjectFilter filter_at(double time, const MotionModelRef& model) const;

  std::uint64_t id_;
  Detection last_;
  ObjectFilter filter_;  ///< at the last detection's time; its position is the box's centre
  OrientedBox box_;
  double confidence_ = kInitialConfidence;
  std::uint32_t hits_ = 1;
  bool moving_ = false;
  bool coasting_ = false;  ///< the latest scan gave it no detection

  // For clusters:
  std::array<Keyframe, 2> keyframes_;  ///< older, then newer
  double motion_evidence_ = 0.0;       ///< 0 to 1: a running mean of the free-space evidence
  double single_cluster_rate_ = 1.0;   ///< 0 to 1: a running mean of Detection::single_cluster
  int alignment_count_ = kAtRest;      ///< successful alignments in a row
  int gated_out_count_ = 0;            ///< displacements in a row that failed the gate

  // For a detector's boxes:
  PositionHistory positions_;
};

}  // namespace waymark::detail::tracking

#if WAYMARK_DEFINES(tracking)
#include <algorithm>
#include <cmath>
#include <utility>

#include <waymark/tracking/detail/boxes.hpp>
#include <waymark/tracking/detail/extent.hpp>
#include <waymark/tracking/detail/shape_alignment.hpp>

namespace waymark::detail::tracking {

inline constexpr double kMinConfidence = 0.15;   // A track that coasts below this is deleted.
inline constexpr std::uint32_t kMatureHits = 8;  // After more hits, a mover's size and velocity are trusted.
inline constexpr double kUnknownSpeedSigma = 10.0;  // m/s
inline constexpr double kChiSquaredGate = 9.0;      // A squared Mahalanobis distance of three sigma.
inline constexpr double kMotionEvidenceGain = 0.4;  // The weight of one scan in the running mean.
inline constexpr double kStopSpeedRatio = 0.7;  // Hysteresis: a mover stops below this share of min_speed.

TrackState::TrackState(std::uint64_t id, const Detection& first, const TrackContext& context)
    : id_(id), last_(first) {
  initialize_at_rest(first, context.model);
  if (first.source == DetectionSource::detector) {
    confidence_ = std::min(confidence_, first.score);
    positions_.add(first.time, box_.centre, first.position_sigma);
  } else {
    keyframes_.fill({first.points, box_.centre, first.time});
    motion_evidence_ =
        kMotionEvidenceGain * context.free_space.motion_evidence(first, keyframes_[0], context.options);
  }
}

void TrackState::initialize_at_rest(const Detection& detection, const MotionModelRef& model) {
  constexpr double kRestSpeedSigma = 0.3;  // m/s, once a second detection has shown no motion
  box_ = detection.appearance.box;
  const double position_sigma = detection.position_sigma;
  const double speed_sigma = hits_ > 1 ? kRestSpeedSigma : kUnknownSpeedSigma;
  Matrix<ObjectFilter::kMaxSize, 1> sigmas;
  for (int i = 0; i < ObjectFilter::kMaxSize; ++i) sigmas[i] = model.initial_sigma(i);
  sigmas.head<ObjectFilter::kCommonSize>() << position_sigma, position_sigma, position_sigma, speed_sigma,
      speed_sigma, yaw_sigma(box_);
  filter_.state.setZero();
  filter_.state.head<3>() = box_.centre;
  filter_.state[ObjectFilter::kYaw] = box_.yaw;
  filter_.covariance = sigmas.cwiseAbs2().asDiagonal();
  alignment_count_ = kAtRest;
  moving_ = false;
}

void TrackState::update(const Detection& detection, const TrackContext& context) {
  constexpr double kConfidenceGain = 0.25;  // The weight of one detection's score in the running mean.
  ++hits_;
  if (detection.source == DetectionSource::detector) {
    update_from_box(detection, context);
  } else {
    update_from_clusters(detection, context);
  }
  confidence_ += kConfidenceGain * (detection.score - confidence_);
  last_ = detection;
  coasting_ = false;
}

void TrackState::update_from_box(const Detection& detection, const TrackContext& context) {
  constexpr double kMinSpeedSigmas = 4.0;  // Noise alone exceeds this in one scan of 3000.
  const OrientedBox& measured = detection.appearance.box;
  const double sigma = detection.position_sigma;
  filter_ = filter_at(detection.time, context.model);
  filter_.correct<2>(Matrix<2, ObjectFilter::kCommonSize>::Identity(),
                     (measured.centre - filter_.position()).head<2>(), sigma * sigma * Matrix2::Identity());

  positions_.add(detection.time, measured.centre, sigma);
  const PositionHistory::Speed speed = positions_.speed();
  const double min_speed = context.options.min_speed;
  moving_ = speed.value >
            (moving_ ? kStopSpeedRatio * min_speed : std::max(min_speed, kMinSpeedSigmas * speed.sigma));

  box_ = moving_ ? facing(measured, filter_.velocity()) : measured;
  box_.centre.head<2>() = filter_.state.head<2>();
  filter_.reset(ObjectFilter::kZ, box_.centre.z(), sigma);
  filter_.reset(ObjectFilter::kYaw, box_.yaw, yaw_sigma(measured));
}

void TrackState::update_from_clusters(const Detection& detection, const TrackContext& context) {
  constexpr double kMotionEvidenceThreshold = 0.25;  // Above this, the motion is measured.
  constexpr double kKeyframeInterval = 0.3;          // s: a pedestrian moves by its own width
  constexpr double kSingleClusterGain = 0.15;        // The weight of one scan in the running mean.
  const double evidence = context.free_space.motion_evidence(detection, keyframes_[0], context.options);
  motion_evidence_ += kMotionEvidenceGain * (evidence - motion_evidence_);
  if (moving_ || std::max(evidence, motion_evidence_) > kMotionEvidenceThreshold) {
    filter_motion(detection, context.model);
    const bool was_moving = std::exchange(moving_, is_moving(detection, context.options));
    if (moving_ && !was_moving) {
      const Vector3 old_centre = box_.centre;
      box_ = fit_moving_box(box_, filter_.state[ObjectFilter::kYaw], detection, context.options.max_length);
      filter_.state.head<3>() += box_.centre - old_centre;
    }
  } else {
    initialize_at_rest(detection, context.model);
  }
  if (detection.time - keyframes_[1].time >= kKeyframeInterval) {
    keyframes_[0] =
        std::exchange(keyframes_[1], {detection.points, detection.appearance.box.centre, detection.time});
  }
  single_cluster_rate_ +=
      kSingleClusterGain * ((detection.single_cluster ? 1.0 : 0.0) - single_cluster_rate_);
}

/// To start moving takes a significant speed and repeated free-space evidence. To go on takes less of both.
bool TrackState::is_moving(const Detection& detection, const TrackerOptions& options) const {
  constexpr double kEvidenceToStart = 0.5;  // More than one scan can give.
  constexpr double kEvidenceToContinue = 0.03;
  const Vector2 velocity = filter_.velocity();
  if (moving_)
    return velocity.norm() > kStopSpeedRatio * options.min_speed && motion_evidence_ > kEvidenceToContinue;
  const Matrix2 covariance = filter_.covariance.block<2, 2>(ObjectFilter::kVx, ObjectFilter::kVx);
  return velocity.norm() > options.min_speed &&
         velocity.dot(covariance.inverse() * velocity) > kChiSquaredGate &&
         detection.appearance.points >= static_cast<std::size_t>(options.min_mover_points) &&
         motion_evidence_ > kEvidenceToStart && alignment_count_ > 0;
}

/// One cycle of the filter. A cluster's centre slides as the view changes, so it is no measurement. The
/// filter measures the displacement of the points, and afterwards moves its position to the new centre.
void TrackState::filter_motion(const Detection& detection, const MotionModelRef& model) {
  constexpr int kMaxGatedOut = 2;             // After so many in a row, the velocity is taken to be wrong.
  constexpr double kWellMeasuredSigma = 0.1;  // m: a less certain displacement gives way to the filter's
  constexpr double kYoungGrowth = 1.0;        // m that a box may widen in one scan
  constexpr double kMatureGrowth = 0.15;      // m
  if (alignment_count_ == kAtRest || gated_out_count_ >= kMaxGatedOut) {
    for (const int axis : {ObjectFilter::kVx, ObjectFilter::kVy})
      filter_.reset(axis, 0.0, kUnknownSpeedSigma);
    alignment_count_ = gated_out_count_ = 0;
  }
  filter_ = filter_at(detection.time, model);
  const Alignment measured = correct_by_alignment(detection);
  alignment_count_ = measured.fits || moving_ ? alignment_count_ + 1 : kAtRest;
  constrain_heading();

  const Vector2 filtered = (filter_.position() - box_.centre).head<2>();
  const Matrix2 weight =
      (Matrix2::Identity() + measured.covariance / (kWellMeasuredSigma * kWellMeasuredSigma)).inverse();
  OrientedBox moved = box_;
  moved.centre.head<2>() += filtered + weight * (measured.shift - filtered);
  box_ = moving_ ? fit_moving_box(moved, filter_.state[ObjectFilter::kYaw], detection,
                                  hits_ > kMatureHits ? kMatureGrowth : kYoungGrowth)
                 : detection.appearance.box;
  filter_.state.head<2>() += (box_.centre - moved.centre).head<2>();
  filter_.reset(ObjectFilter::kZ, box_.centre.z(), detection.position_sigma);
}

/// Measures the displacement since the last detection, gates it, and corrects the predicted filter with it.
Alignment TrackState::correct_by_alignment(const Detection& detection) {
  constexpr double kSameViewTolerance = 0.25;  // m by which length and width together may change
  constexpr int kAlignmentsToConverge = 2;  // Before that, the velocity is too vague to align a partial view.
  constexpr double kOcclusionGrowth = 0.3;  // m of change in length that shows a moving occlusion
  constexpr double kMaxCentreSlide = 0.5;   // m between the displacements of the centre and of the points
  const OrientedBox &before = last_.appearance.box, &now = detection.appearance.box;
  const bool same_view =
      std::abs(now.length - before.length) + std::abs(now.width - before.width) < kSameViewTolerance;
  const bool converged = alignment_count_ >= kAlignmentsToConverge;
  const Vector3 centre_shift = now.centre - before.centre;
  const Vector2 predicted = (filter_.position() - box_.centre).head<2>();
  const Matrix2 predicted_covariance = filter_.covariance.topLeftCorner<2, 2>();

  Alignment measured = align_points({last_.points, detection.points, centre_shift, same_view || !converged},
                                    predicted, predicted_covariance);
  // While the object enters or leaves an occlusion, one visible end is the occlusion's edge.
  const Vector2 growth = BoxFrame(before).along * (now.length - before.length);
  if (converged && growth.norm() > kOcclusionGrowth) measured.covariance += growth * growth.transpose();

  const Vector2 innovation = measured.shift - predicted;
  const double mahalanobis =
      innovation.dot((predicted_covariance + measured.covariance).inverse() * innovation);
  const bool gated_out =
      mahalanobis > kChiSquaredGate || (centre_shift.head<2>() - measured.shift).norm() > kMaxCentreSlide;
  if (same_view) gated_out_count_ = gated_out ? gated_out_count_ + 1 : 0;

  if (moving_ && coasting_) {
    // After a gap another part of the object may be in view, so the alignment says nothing of its motion.
    measured.shift = predicted;
  } else {
    // An outlier is not rejected, but its noise is inflated.
    const double inflation = std::max(mahalanobis / kChiSquaredGate, 1.0);
    filter_.correct<2>(Matrix<2, ObjectFilter::kCommonSize>::Identity(), innovation,
                       measured.covariance * (inflation * inflation));
  }
  return measured;
}

/// The non-holonomic constraint, as a pseudo-measurement: the slip angle between course and yaw is zero.
void TrackState::constrain_heading() {
  constexpr double kMinCourseSpeed = 0.3;     // m/s: below this, the course is noise
  constexpr double kMaxSlip = 0.5;            // rad: beyond this, the yaw is reinitialized
  constexpr double kSlipSigma = 0.05;         // rad
  constexpr double kLateralSpeedSigma = 0.2;  // m/s
  const Vector2 velocity = filter_.velocity();
  const double speed = velocity.norm();
  if (speed < kMinCourseSpeed) return;
  const double course = std::atan2(velocity.y(), velocity.x());
  const auto slip = [&] { return wrap_angle(course - filter_.state[ObjectFilter::kYaw]); };
  if (std::abs(slip()) > kMaxSlip) filter_.reset(ObjectFilter::kYaw, course, kUnknownYawSigma);
  Matrix<1, ObjectFilter::kCommonSize> jacobian;
  jacobian << 0.0, 0.0, 0.0, velocity.y() / (speed * speed), -velocity.x() / (speed * speed), 1.0;
  const double sigma = kSlipSigma + kLateralSpeedSigma / speed;
  filter_.correct<1>(jacobian, Matrix<1, 1>(slip()), Matrix<1, 1>(sigma * sigma));
}

/// A mature mover's confidence decays from 1 to kMinConfidence in `max_unseen`, and any other track's faster.
void TrackState::miss(double elapsed, const TrackerOptions& options) {
  constexpr double kFastDecay = 3.0;      // times as fast
  constexpr double kEvidenceDecay = 0.5;  // per scan, so that another object in its place does not inherit it
  // A cluster that had dwindled to a few points has left the sensor's range, and is not occluded.
  const bool faded = last_.source == DetectionSource::clusters &&
                     last_.appearance.points < static_cast<std::size_t>(options.min_mover_points);
  const bool occluded_mover = moving_ && hits_ > kMatureHits && !faded;
  confidence_ *= std::pow(kMinConfidence, elapsed / options.max_unseen * (occluded_mover ? 1.0 : kFastDecay));
  motion_evidence_ *= kEvidenceDecay;
  coasting_ = true;
}

ObjectFilter TrackState::filter_at(double time, const MotionModelRef& model) const {
  ObjectFilter filter = filter_;
  model.predict(filter, std::max(time - last_.time, 0.0));
  return filter;
}

Appearance TrackState::appearance_at(double time, const MotionModelRef& model) const {
  const ObjectFilter filter = filter_at(time, model);
  Appearance appearance = last_.appearance;
  appearance.box = box_;
  appearance.box.centre = filter.position();
  appearance.covariance = filter.covariance.topLeftCorner<2, 2>();
  appearance.confidence = confidence_;
  return appearance;
}

Track TrackState::track_at(double time, const MotionModelRef& model) const {
  const ObjectFilter filter = filter_at(time, model);
  const double dt = time - last_.time;  // Negative if the beams passed the object after the scan's time.
  const bool from_detector = last_.source == DetectionSource::detector;
  Track track{id_,
              box_,
              filter.velocity(),
              filter.covariance.topLeftCorner<6, 6>(),
              confidence_,
              moving_,
              last_.appearance.points,
              hits_,
              coasting_ ? dt : 0.0};
  if (from_detector && !moving_) {
    // The filter's velocity is not significant. Zero is reported, and the covariance is taken about that.
    track.covariance.block<2, 2>(ObjectFilter::kVx, ObjectFilter::kVx) +=
        track.velocity * track.velocity.transpose();
    track.velocity.setZero();
  } else if (dt < 0.0 || (model.is_default() && !from_detector)) {
    track.box.centre.head<2>() += dt * track.velocity;
  } else {
    track.box.centre.head<2>() += (filter.position() - filter_.position()).head<2>();
  }
  return track;
}

}  // namespace waymark::detail::tracking
#endif
