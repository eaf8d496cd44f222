#pragma once

#include <memory>
#include <optional>

#include <waymark/localization/detail/recording_stages.hpp>
#include <waymark/localization/localizer.hpp>
#include <waymark/navigation/detail/front_end.hpp>
#include <waymark/navigation/options.hpp>

namespace waymark::detail::navigation {

/// A pose on the map. Six values are a shift and then a rotation vector, along the map's axes.
struct UncertainPose3 {
  Pose3 T_map_sensor;
  Matrix6 covariance;
};

/// m: the standard deviation of the position along its least certain level direction.
WAYMARK_API double horizontal_sigma(const Matrix6& covariance);

/// Poses from the map's landmarks, for a sensor at any mounting: a planar localizer on levelled scans. It
/// rests while the surfaces give the pose, and then goes on from that.
class LandmarkSource {
 public:
  WAYMARK_API LandmarkSource(const LandmarkMap& map, const NavigatorOptions& options);

  WAYMARK_API void start_near(const SearchRegion& region);
  void rest() { last_time_.reset(); }

  /// `T_previous_sensor` and its covariance are the step from the scan before. `up` is in the sensor's frame.
  WAYMARK_API const LocalizationResult& add_scan(double time, FrontEnd& scan, const Vector3& up,
                                                 const Pose3& T_previous_sensor,
                                                 const Matrix6& step_covariance,
                                                 const std::optional<UncertainPose3>& predicted);

  /// The pose of a result that has one. Height and tilt are rough.
  WAYMARK_API UncertainPose3 lift(const PoseEstimate& estimate) const;

  const recording::Attempt& attempt() const { return *attempt_; }
  const Matrix3& R_level_sensor() const { return R_level_sensor_; }

 private:
  std::shared_ptr<recording::Attempt> attempt_;
  BasicLocalizer<recording::RecordingExtractor, recording::RecordingMatcher> localizer_;
  Matrix3 R_level_sensor_ = Matrix3::Identity();
  std::optional<double> last_time_;
  Scan levelled_;
};

}  // namespace waymark::detail::navigation

#if WAYMARK_DEFINES(navigation) && WAYMARK_HAS_CERES
#include <waymark/filter/transform.hpp>

namespace waymark::detail::navigation {

double horizontal_sigma(const Matrix6& c) {
  return std::sqrt(0.5 * (c(0, 0) + c(1, 1)) + std::hypot(0.5 * (c(0, 0) - c(1, 1)), c(0, 1)));
}

inline constexpr int kPlanarAxes[3] = {0, 1, 5};  // x, y and yaw among six

inline Pose3 rotation_pose(const Matrix3& rotation) {
  Pose3 pose = Pose3::Identity();
  pose.linear() = rotation;
  return pose;
}

LandmarkSource::LandmarkSource(const LandmarkMap& map, const NavigatorOptions& options)
    : attempt_(std::make_shared<recording::Attempt>()),
      localizer_(map, options.localizer, {LandmarkExtractor(options.extractor), attempt_},
                 {ClusterMatcher(options.matcher), attempt_}) {}

void LandmarkSource::start_near(const SearchRegion& region) {
  localizer_.start_near(region.centre.translation(), region.radius);
  rest();
}

const LocalizationResult& LandmarkSource::add_scan(double time, FrontEnd& scan, const Vector3& up,
                                                   const Pose3& T_previous_sensor,
                                                   const Matrix6& step_covariance,
                                                   const std::optional<UncertainPose3>& predicted) {
  constexpr double kUpright = 0.997;  // the cosine of 4.4 degrees, which the extractor levels itself
  constexpr std::size_t kSparsePoints = 10000;  // a third of a 16-ring scan
  constexpr double kStartVariance = 1e-6;       // keeps a start's covariance positive definite
  // The level frame follows by the least turn, so that its heading does not jump when the sensor is upside
  // down.
  const Matrix3 R_before = R_level_sensor_;
  if ((R_before * up).z() < kUpright) R_level_sensor_ = levelling(R_before * up) * R_before;
  const Pose3 T_level_sensor = rotation_pose(R_level_sensor_);

  if (last_time_) {
    Matrix6 axes = Matrix6::Zero();
    axes.topLeftCorner<3, 3>() = axes.bottomRightCorner<3, 3>() = R_before;
    localizer_.add_motion(*last_time_, time,
                          rotation_pose(R_before) * T_previous_sensor * T_level_sensor.inverse(),
                          axes.lazyProduct(Matrix6(step_covariance.lazyProduct(axes.transpose()))));
  } else if (predicted) {
    Matrix3 planar = kStartVariance * Matrix3::Identity();
    for (int i = 0; i < 9; ++i)
      planar(i / 3, i % 3) += predicted->covariance(kPlanarAxes[i / 3], kPlanarAxes[i % 3]);
    localizer_.start_at(time, to_pose2(predicted->T_map_sensor * T_level_sensor.inverse()),
                        0.5 * (planar + planar.transpose()));
  }
  last_time_ = time;

  *attempt_ = {};
  attempt_->predicted =
      localizer_.state() == LocalizerState::tracking || localizer_.state() == LocalizerState::coasting;
  transform(scan.deskewed().size() < kSparsePoints ? CloudView(scan.joined()) : CloudView(scan.deskewed()),
            T_level_sensor, levelled_);
  return localizer_.add_scan(time, levelled_);
}

UncertainPose3 LandmarkSource::lift(const PoseEstimate& estimate) const {
  constexpr double kHeightSigma = 0.1;            // m: from the ground at the landmarks' feet
  constexpr double kTiltSigma = to_radians(0.7);  // from the ground and upright landmarks
  UncertainPose3 pose{to_pose3(estimate) * rotation_pose(R_level_sensor_), Matrix6::Zero()};
  pose.covariance.diagonal().segment<3>(2) = Vector3(kHeightSigma, kTiltSigma, kTiltSigma).cwiseAbs2();
  for (int i = 0; i < 9; ++i)
    pose.covariance(kPlanarAxes[i / 3], kPlanarAxes[i % 3]) = estimate.covariance(i / 3, i % 3);
  return pose;
}

}  // namespace waymark::detail::navigation
#endif
