#include <waymark/estimation/detail/factors.hpp>

namespace waymark::detail {
namespace {

Pose2 pose_block(const double* values) { return {values[0], values[1], values[2]}; }

/// Stores a matrix by rows, as Ceres wants it.
template <int Rows, int Cols>
void store(const Matrix<Rows, Cols>& matrix, double* out) {
  for (int row = 0; row < Rows; ++row) {
    for (int col = 0; col < Cols; ++col) out[row * Cols + col] = matrix(row, col);
  }
}

template <int Rows, int Cols>
void store_jacobian(const Matrix<Rows, Cols>& matrix, double** jacobians, int block) {
  if (jacobians != nullptr && jacobians[block] != nullptr) store(matrix, jacobians[block]);
}

}  // namespace

bool MotionFactor::Evaluate(double const* const* blocks, double* residuals, double** jacobians) const {
  const Pose2 from = pose_block(blocks[0]);
  const Pose2 moved = from.inverse() * pose_block(blocks[1]);
  const Vector3 correction = motion_.by_calibration * (Calibration(blocks[2]) - motion_.calibration);
  store<3, 1>(whiten_ * (difference(moved, motion_.T_from_to) - correction), residuals);

  const Matrix3 by_to = compose_by_second(from).transpose();
  Matrix3 by_from = -by_to;
  by_from.block<2, 1>(0, 2) = -left_of(moved.translation());
  store_jacobian<3, 3>(whiten_ * by_from, jacobians, 0);
  store_jacobian<3, 3>(whiten_ * by_to, jacobians, 1);
  store_jacobian<3, 4>(-whiten_ * motion_.by_calibration, jacobians, 2);
  return true;
}

SightingFactor::SightingFactor(const Landmark& sighting, const Landmark& reference, const Vector2& origin)
    : wall_(reference.kind == LandmarkKind::wall),
      seen_position_(sighting.position),
      seen_direction_(sighting.direction),
      position_(reference.position - origin),
      direction_(reference.direction),
      whiten_(whitening(sighting.covariance)) {}

SightingFactor::Linearization SightingFactor::linearize(const Pose2& pose, const Vector2& correction) const {
  const Matrix2 rotation = pose.rotation();
  Linearization raw;
  if (wall_) {
    // The offset is taken at the middle of the piece that was seen, where its covariance applies.
    const double direction = direction_ + correction[1];
    const Vector2 tangent(std::cos(direction), std::sin(direction));
    const Vector2 normal = left_of(tangent);
    const Vector2 ray = rotation * seen_position_;
    const Vector2 from_middle = ray + (pose.translation() - position_);
    const double turn = wrap_angle(pose.yaw + seen_direction_ - direction);
    const double side =
        std::abs(turn) <= kPi / 2.0 ? 1.0 : -1.0;  // A two-sided wall may be seen from behind.
    raw.residual << side * (normal.dot(from_middle) - correction[0]),
        side > 0.0 ? turn : wrap_angle(turn + kPi);
    raw.by_pose << side * normal.x(), side * normal.y(), side * tangent.dot(ray), 0.0, 0.0, 1.0;
    raw.by_landmark << -side, -side * tangent.dot(from_middle), 0.0, -1.0;
  } else {
    const Vector2 expected = rotation.transpose() * (position_ + correction - pose.translation());
    raw.residual = expected - seen_position_;
    raw.by_pose.leftCols<2>() = -rotation.transpose();
    raw.by_pose.col(2) = -left_of(expected);
    raw.by_landmark = rotation.transpose();
  }
  return {whiten_ * raw.residual, whiten_ * raw.by_pose, whiten_ * raw.by_landmark};
}

bool SightingFactor::Evaluate(double const* const* blocks, double* residuals, double** jacobians) const {
  const Linearization term = linearize(pose_block(blocks[0]), Vector2(blocks[1]));
  store(term.residual, residuals);
  store_jacobian(term.by_pose, jacobians, 0);
  store_jacobian(term.by_landmark, jacobians, 1);
  return true;
}

bool MapPriorFactor::Evaluate(double const* const* blocks, double* residuals, double** jacobians) const {
  store<2, 1>(whiten_ * Vector2(blocks[0]), residuals);
  store_jacobian(whiten_, jacobians, 0);
  return true;
}

bool AnchorFactor::Evaluate(double const* const* blocks, double* residuals, double** jacobians) const {
  Matrix<7, 1> error;
  error.head<3>() = difference(pose_block(blocks[0]), pose_);
  error.tail<4>() = Calibration(blocks[1]) - calibration_;
  store<7, 1>(whiten_ * error, residuals);
  store_jacobian<7, 3>(whiten_.leftCols<3>(), jacobians, 0);
  store_jacobian<7, 4>(whiten_.rightCols<4>(), jacobians, 1);
  return true;
}

PoseMeasurementFactor::PoseMeasurementFactor(const PoseMeasurement& measurement, const Vector2& origin)
    : measurement_(measurement) {
  measurement_.at.x -= origin.x();
  measurement_.at.y -= origin.y();
}

bool PoseMeasurementFactor::Evaluate(double const* const* blocks, double* residuals,
                                     double** jacobians) const {
  store(measurement_.residual_at(pose_block(blocks[0])), residuals);
  store_jacobian(measurement_.by_pose, jacobians, 0);
  return true;
}

}  // namespace waymark::detail
