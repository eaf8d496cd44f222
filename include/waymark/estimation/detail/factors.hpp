#pragma once

#include <ceres/sized_cost_function.h>

#include <waymark/estimation/detail/motion.hpp>
#include <waymark/landmarks/landmark.hpp>

// The terms of equation 10 of the localization paper, whitened and with analytic Jacobians.
//
// | block | values |
// |---|---|
// | pose | x, y and yaw of T_map_sensor; the yaw need not be wrapped |
// | calibration | see Calibration |
// | landmark | a correction to a reference: x and y; for a wall, offset along its normal and direction |

namespace waymark::detail {

/// Equation 5, over the blocks: pose before, pose after, calibration.
class MotionFactor final : public ceres::SizedCostFunction<3, 3, 3, 4> {
 public:
  explicit MotionFactor(const Motion& motion) : motion_(motion), whiten_(whitening(motion.covariance)) {}
  bool Evaluate(double const* const* blocks, double* residuals, double** jacobians) const override;

 private:
  Motion motion_;
  Matrix3 whiten_;
};

/// Equation 6, over the blocks: pose, landmark.
class SightingFactor final : public ceres::SizedCostFunction<2, 3, 2> {
 public:
  struct Linearization {
    Vector2 residual;
    Matrix<2, 3> by_pose;
    Matrix2 by_landmark;
  };

  /// `sighting` is in the sensor's level frame and `reference` in the map. Poses are counted from `origin`.
  SightingFactor(const Landmark& sighting, const Landmark& reference, const Vector2& origin);
  bool Evaluate(double const* const* blocks, double* residuals, double** jacobians) const override;
  Linearization linearize(const Pose2& pose, const Vector2& correction) const;

 private:
  bool wall_;
  Vector2 seen_position_;
  double seen_direction_;
  Vector2 position_;
  double direction_;
  Matrix2 whiten_;
};

/// Equation 9, over one landmark: the map says that it needs no correction.
class MapPriorFactor final : public ceres::SizedCostFunction<2, 2> {
 public:
  explicit MapPriorFactor(const Matrix2& covariance) : whiten_(whitening(covariance)) {}
  bool Evaluate(double const* const* blocks, double* residuals, double** jacobians) const override;

 private:
  Matrix2 whiten_;
};

/// A joint Gaussian over the blocks: pose, calibration.
class AnchorFactor final : public ceres::SizedCostFunction<7, 3, 4> {
 public:
  AnchorFactor(const Pose2& pose, const Calibration& calibration, const Matrix<7, 7>& covariance)
      : pose_(pose), calibration_(calibration), whiten_(whitening(covariance)) {}
  bool Evaluate(double const* const* blocks, double* residuals, double** jacobians) const override;

 private:
  Pose2 pose_;
  Calibration calibration_;
  Matrix<7, 7> whiten_;
};

/// Any measurement of one pose, to first order around `at`.
struct PoseMeasurement {
  Pose2 at{};
  Vector6 residual = Vector6::Zero();
  Matrix<6, 3> by_pose = Matrix<6, 3>::Zero();

  Vector6 residual_at(const Pose2& pose) const { return residual + by_pose * difference(pose, at); }
};

/// A PoseMeasurement over one pose, which is counted from `origin`.
class PoseMeasurementFactor final : public ceres::SizedCostFunction<6, 3> {
 public:
  PoseMeasurementFactor(const PoseMeasurement& measurement, const Vector2& origin);
  bool Evaluate(double const* const* blocks, double* residuals, double** jacobians) const override;

 private:
  PoseMeasurement measurement_;
};

}  // namespace waymark::detail
