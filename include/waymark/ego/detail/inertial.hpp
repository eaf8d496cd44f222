#pragma once

#include <waymark/ego/ego_filter.hpp>

// The algebra of the ego filter, after Sola, "Quaternion kinematics for the error-state Kalman filter", with
// the rotation's error in the world's frame.
namespace waymark::detail {

using EgoJacobian = Matrix<3, EgoState::kSize>;

/// A measurement of up to three values, linearized. An unused row is zero, with a variance of 1.
struct EgoResidual {
  Vector3 value = Vector3::Zero();  ///< measured less predicted
  EgoJacobian jacobian = EgoJacobian::Zero();
  Matrix3 noise = Matrix3::Zero();
};

/// Three values that the state predicts, and the noise that extrapolating them in time adds.
struct EgoPrediction {
  Vector3 value = Vector3::Zero();
  EgoJacobian jacobian = EgoJacobian::Zero();
  Matrix3 noise = Matrix3::Zero();

  EgoResidual against(const Vector3& measured, const Vector3& sigmas) const;
};

/// The state, carried a short time forwards or back with the latest IMU sample.
class EgoMoment {
 public:
  EgoMoment(const EgoState& state, const ImuSample& imu, double gravity, double time);

  const Pose3& T_world_imu() const { return pose_; }
  const Vector3& angular_rate() const { return rate_; }

  /// Of a point that is fixed in the IMU's frame.
  EgoPrediction position(const Vector3& lever) const;
  EgoPrediction world_velocity(const Vector3& lever) const;
  /// Of a frame, along its own axes.
  EgoPrediction body_velocity(const Pose3& T_imu_frame) const;
  /// The rotation's error, so its value is zero.
  EgoPrediction rotation() const;
  /// x, y and yaw.
  EgoPrediction planar_pose(const Pose3& T_imu_frame) const;

 private:
  double offset_;
  Vector3 rate_;
  Vector3 velocity_;
  Pose3 pose_;
};

/// Moves the state from its own time to that of `to`, with readings that change evenly between the samples.
void propagate(EgoState& state, const ImuSample& from, const ImuSample& to, const EgoFilterOptions& options);

/// The covariance of two linear functions of the state's error.
Matrix3 covariance_of(const EgoState& state, const EgoJacobian& a, const EgoJacobian& b);

double squared_mahalanobis(const EgoState& state, const EgoResidual& residual);

void correct(EgoState& state, const EgoResidual& residual);

}  // namespace waymark::detail
