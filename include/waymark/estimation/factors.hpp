#pragma once

#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/estimation/detail/ceres.hpp>
#include <waymark/landmarks/landmark.hpp>

// The factors of the localizer's graph, for a least-squares problem of your own:
//
//   problem.AddResidualBlock(make_cost_function(SightingFactor(seen, mapped)), loss, pose, correction);
//
// Equation numbers are those of Cao, Ritter, Göhring and Rojas, "Accurate Localization of Autonomous Vehicles
// Based on Pattern Matching and Graph-Based Optimization in Urban Environments", 2020.
//
// | parameter block | size | values |
// |---|---|---|
// | pose | 3 | x, y and yaw of T_map_sensor; the yaw need not be wrapped |
// | calibration | 4 | the odometry's speed scale and gyro bias, the sensor's forward offset and yaw |
// | correction | 2 | to a map landmark: x and y; for a wall, its offset along the normal and its direction |
//
// Each factor is a functor over its blocks, with analytic Jacobians laid out as in ceres::CostFunction: one
// row-major matrix for each block, any of which may be null. Residuals are whitened: multiplied by the
// inverse Cholesky factor of the covariance. A constructor throws unless that is positive definite.

namespace ceres {
class CostFunction;
}

namespace waymark {

/// How the sensor moved between two times.
struct PlanarMotion {
  Pose2 T_from_to{};
  Matrix3 covariance = Matrix3::Zero();             ///< of x, y and yaw, in the first frame
  Matrix<4, 1> calibration = Matrix<4, 1>::Zero();  ///< with which T_from_to was integrated
  /// The derivative of T_from_to by the calibration; zero for a source without one, such as scan matching.
  Matrix<3, 4> calibration_jacobian = Matrix<3, 4>::Zero();
};

/// Odometry between two poses (equation 5). Its 3 residuals are the relative pose less the measured one,
/// which is corrected to first order for the calibration.
class MotionFactor {
 public:
  WAYMARK_API explicit MotionFactor(const PlanarMotion& motion);
  WAYMARK_API bool operator()(const double* from_pose, const double* to_pose, const double* calibration,
                              double* residuals, double** jacobians = nullptr) const;

 private:
  PlanarMotion motion_;
  Matrix3 sqrt_information_;
};

/// An observation of a map landmark (equation 6), weighted by the sighting's covariance. Its 2 residuals are
/// the expected position less the observed one, in the sensor's frame. For a wall they are the observed
/// piece's distance from the wall and its angle to it.
class SightingFactor {
 public:
  struct Linearization {
    Vector2 residual;
    Matrix<2, 3> pose_jacobian;
    Matrix2 correction_jacobian;
  };

  /// `sighting` is in the sensor's level frame, and `landmark` in the map.
  WAYMARK_API SightingFactor(const Landmark& sighting, const Landmark& landmark);
  WAYMARK_API bool operator()(const double* pose, const double* correction, double* residuals,
                              double** jacobians = nullptr) const;
  WAYMARK_API Linearization linearize(const Pose2& pose, const Vector2& correction) const;

 private:
  bool wall_;
  Vector2 observed_position_;
  double observed_direction_;
  Vector2 map_position_;
  double map_direction_;
  Matrix2 sqrt_information_;
};

/// The map as a prior on one landmark (equation 9). Its 2 residuals are the correction itself.
class MapPriorFactor {
 public:
  /// `covariance` is the map landmark's.
  WAYMARK_API explicit MapPriorFactor(const Matrix2& covariance);
  WAYMARK_API bool operator()(const double* correction, double* residuals,
                              double** jacobians = nullptr) const;

 private:
  Matrix2 sqrt_information_;
};

/// A joint Gaussian prior on a pose and the calibration. Its 7 residuals are those blocks less their means.
class StatePriorFactor {
 public:
  WAYMARK_API StatePriorFactor(const Pose2& pose, const Matrix<4, 1>& calibration,
                               const Matrix<7, 7>& covariance);
  WAYMARK_API bool operator()(const double* pose, const double* calibration, double* residuals,
                              double** jacobians = nullptr) const;

 private:
  Pose2 pose_;
  Matrix<4, 1> calibration_;
  Matrix<7, 7> sqrt_information_;
};

/// A linear measurement of one pose. Its 6 residuals are `residual + jacobian * (pose - at)`.
class LinearPoseFactor {
 public:
  /// Any measurement, whitened and linearized at `at`. Rows that it does not need are zero.
  WAYMARK_API LinearPoseFactor(const Pose2& at, const Vector6& residual, const Matrix<6, 3>& jacobian);
  /// A measurement of the pose itself, with the covariance of x, y and yaw.
  WAYMARK_API LinearPoseFactor(const Pose2& measured, const Matrix3& covariance);
  WAYMARK_API bool operator()(const double* pose, double* residuals, double** jacobians = nullptr) const;

  WAYMARK_API Vector6 residual_at(const Pose2& pose) const;
  const Matrix<6, 3>& jacobian() const { return jacobian_; }

  /// The same factor for poses whose x and y count from `origin`.
  WAYMARK_API LinearPoseFactor relative_to(const Vector2& origin) const;

 private:
  Pose2 at_;
  Vector6 residual_;
  Matrix<6, 3> jacobian_;
};

/// A new cost function that holds a copy of the factor. The caller owns it, or the ceres::Problem that it is
/// added to. Include Ceres's headers and link Ceres::ceres to use it.
WAYMARK_API ceres::CostFunction* make_cost_function(const MotionFactor& factor);
WAYMARK_API ceres::CostFunction* make_cost_function(const SightingFactor& factor);
WAYMARK_API ceres::CostFunction* make_cost_function(const MapPriorFactor& factor);
WAYMARK_API ceres::CostFunction* make_cost_function(const StatePriorFactor& factor);
WAYMARK_API ceres::CostFunction* make_cost_function(const LinearPoseFactor& factor);

}  // namespace waymark

#if WAYMARK_DEFINES(estimation)
#include <string>

#include <waymark/core/error.hpp>
#include <waymark/estimation/detail/motion.hpp>

namespace waymark {
namespace detail::factors {

inline Pose2 pose_block(const double* values) { return {values[0], values[1], values[2]}; }

template <int Rows, int Cols>
void store_row_major(const Matrix<Rows, Cols>& matrix, double* out) {
  for (int row = 0; row < Rows; ++row) {
    for (int col = 0; col < Cols; ++col) out[row * Cols + col] = matrix(row, col);
  }
}

template <int Rows, int Cols>
void store_jacobian(const Matrix<Rows, Cols>& matrix, double** jacobians, int block) {
  if (jacobians != nullptr && jacobians[block] != nullptr) store_row_major(matrix, jacobians[block]);
}

template <int N, int Options>
Matrix<N, N> sqrt_information(const char* factor, const Eigen::Matrix<double, N, N, Options>& covariance) {
  Matrix<N, N> result = whitening(covariance);
  if (covariance.llt().info() != Eigen::Success || !all_finite(result))
    throw Error(std::string(factor) + ": the covariance must be positive definite");
  return result;
}

}  // namespace detail::factors

MotionFactor::MotionFactor(const PlanarMotion& motion)
    : motion_(motion),
      sqrt_information_(detail::factors::sqrt_information("MotionFactor", motion.covariance)) {}

bool MotionFactor::operator()(const double* from_pose, const double* to_pose, const double* calibration,
                              double* residuals, double** jacobians) const {
  using namespace detail::factors;
  const Pose2 from = pose_block(from_pose);
  const Pose2 relative = from.inverse() * pose_block(to_pose);
  const Vector3 correction = motion_.calibration_jacobian * (Matrix<4, 1>(calibration) - motion_.calibration);
  store_row_major<3, 1>(sqrt_information_ * (detail::difference(relative, motion_.T_from_to) - correction),
                        residuals);

  const Matrix3 to_jacobian = detail::compose_by_second(from).transpose();
  Matrix3 from_jacobian = -to_jacobian;
  from_jacobian.block<2, 1>(0, 2) = -detail::left_of(relative.translation());
  store_jacobian<3, 3>(sqrt_information_ * from_jacobian, jacobians, 0);
  store_jacobian<3, 3>(sqrt_information_ * to_jacobian, jacobians, 1);
  store_jacobian<3, 4>(-sqrt_information_ * motion_.calibration_jacobian, jacobians, 2);
  return true;
}

SightingFactor::SightingFactor(const Landmark& sighting, const Landmark& landmark)
    : wall_(landmark.kind == LandmarkKind::wall),
      observed_position_(sighting.position),
      observed_direction_(sighting.direction),
      map_position_(landmark.position),
      map_direction_(landmark.direction),
      sqrt_information_(detail::factors::sqrt_information("SightingFactor", sighting.covariance)) {}

SightingFactor::Linearization SightingFactor::linearize(const Pose2& pose, const Vector2& correction) const {
  const Matrix2 rotation = pose.rotation();
  Linearization raw;
  if (wall_) {
    // The distance is taken at the middle of the observed piece, where its covariance applies.
    const double direction = map_direction_ + correction[1];
    const Vector2 tangent(std::cos(direction), std::sin(direction));
    const Vector2 normal = detail::left_of(tangent);
    const Vector2 ray = rotation * observed_position_;
    const Vector2 from_middle = ray + (pose.translation() - map_position_);
    const double angle = wrap_angle(pose.yaw + observed_direction_ - direction);
    // A two-sided wall may be seen from behind.
    const double side = std::abs(angle) <= kPi / 2.0 ? 1.0 : -1.0;
    raw.residual << side * (normal.dot(from_middle) - correction[0]),
        side > 0.0 ? angle : wrap_angle(angle + kPi);
    raw.pose_jacobian << side * normal.x(), side * normal.y(), side * tangent.dot(ray), 0.0, 0.0, 1.0;
    raw.correction_jacobian << -side, -side * tangent.dot(from_middle), 0.0, -1.0;
  } else {
    const Vector2 expected = rotation.transpose() * (map_position_ + correction - pose.translation());
    raw.residual = expected - observed_position_;
    raw.pose_jacobian.leftCols<2>() = -rotation.transpose();
    raw.pose_jacobian.col(2) = -detail::left_of(expected);
    raw.correction_jacobian = rotation.transpose();
  }
  return {sqrt_information_ * raw.residual, sqrt_information_ * raw.pose_jacobian,
          sqrt_information_ * raw.correction_jacobian};
}

bool SightingFactor::operator()(const double* pose, const double* correction, double* residuals,
                                double** jacobians) const {
  using namespace detail::factors;
  const Linearization term = linearize(pose_block(pose), Vector2(correction));
  store_row_major(term.residual, residuals);
  store_jacobian(term.pose_jacobian, jacobians, 0);
  store_jacobian(term.correction_jacobian, jacobians, 1);
  return true;
}

MapPriorFactor::MapPriorFactor(const Matrix2& covariance)
    : sqrt_information_(detail::factors::sqrt_information("MapPriorFactor", covariance)) {}

bool MapPriorFactor::operator()(const double* correction, double* residuals, double** jacobians) const {
  detail::factors::store_row_major<2, 1>(sqrt_information_ * Vector2(correction), residuals);
  detail::factors::store_jacobian(sqrt_information_, jacobians, 0);
  return true;
}

StatePriorFactor::StatePriorFactor(const Pose2& pose, const Matrix<4, 1>& calibration,
                                   const Matrix<7, 7>& covariance)
    : pose_(pose),
      calibration_(calibration),
      sqrt_information_(detail::factors::sqrt_information("StatePriorFactor", covariance)) {}

bool StatePriorFactor::operator()(const double* pose, const double* calibration, double* residuals,
                                  double** jacobians) const {
  using namespace detail::factors;
  Matrix<7, 1> error;
  error.head<3>() = detail::difference(pose_block(pose), pose_);
  error.tail<4>() = Matrix<4, 1>(calibration) - calibration_;
  store_row_major<7, 1>(sqrt_information_ * error, residuals);
  store_jacobian<7, 3>(sqrt_information_.leftCols<3>(), jacobians, 0);
  store_jacobian<7, 4>(sqrt_information_.rightCols<4>(), jacobians, 1);
  return true;
}

LinearPoseFactor::LinearPoseFactor(const Pose2& at, const Vector6& residual, const Matrix<6, 3>& jacobian)
    : at_(at), residual_(residual), jacobian_(jacobian) {}

LinearPoseFactor::LinearPoseFactor(const Pose2& measured, const Matrix3& covariance)
    : LinearPoseFactor(measured, Vector6::Zero(), Matrix<6, 3>::Zero()) {
  jacobian_.topRows<3>() = detail::factors::sqrt_information("LinearPoseFactor", covariance);
}

Vector6 LinearPoseFactor::residual_at(const Pose2& pose) const {
  return residual_ + jacobian_ * detail::difference(pose, at_);
}

LinearPoseFactor LinearPoseFactor::relative_to(const Vector2& origin) const {
  return {{at_.x - origin.x(), at_.y - origin.y(), at_.yaw}, residual_, jacobian_};
}

bool LinearPoseFactor::operator()(const double* pose, double* residuals, double** jacobians) const {
  using namespace detail::factors;
  store_row_major(residual_at(pose_block(pose)), residuals);
  store_jacobian(jacobian_, jacobians, 0);
  return true;
}

}  // namespace waymark
#endif

#if WAYMARK_DEFINES(estimation) && WAYMARK_HAS_CERES
#include <waymark/estimation/detail/analytic_cost.hpp>

namespace waymark {

ceres::CostFunction* make_cost_function(const MotionFactor& factor) {
  return new detail::AnalyticCost<MotionFactor, 3, 3, 3, 4>(factor);
}
ceres::CostFunction* make_cost_function(const SightingFactor& factor) {
  return new detail::AnalyticCost<SightingFactor, 2, 3, 2>(factor);
}
ceres::CostFunction* make_cost_function(const MapPriorFactor& factor) {
  return new detail::AnalyticCost<MapPriorFactor, 2, 2>(factor);
}
ceres::CostFunction* make_cost_function(const StatePriorFactor& factor) {
  return new detail::AnalyticCost<StatePriorFactor, 7, 3, 4>(factor);
}
ceres::CostFunction* make_cost_function(const LinearPoseFactor& factor) {
  return new detail::AnalyticCost<LinearPoseFactor, 6, 3>(factor);
}

}  // namespace waymark
#endif
