#pragma once

#include <waymark/registration/ndt.hpp>

// The uncertainty of a step of LiDAR odometry.
namespace waymark::detail::registration {

/// The covariance of a fit along the axes of `frame`, with that of the prediction in its free directions.
inline Matrix6 step_covariance(const NdtResult& fit, const Matrix3& frame, const Matrix6& predicted) {
  // The map's own errors, which the fit cannot see.
  constexpr double kMapTranslationSigma = 2e-3;  // m
  constexpr double kMapRotationSigma = 2e-4;     // rad
  Matrix6 free = Matrix6::Zero();
  for (int i = 0; i < fit.free_count; ++i)
    free += fit.free_directions.col(i) * fit.free_directions.col(i).transpose();
  const Matrix6 fixed = Matrix6::Identity() - free;
  Matrix6 to_frame = Matrix6::Zero();
  to_frame.topLeftCorner<3, 3>() = to_frame.bottomRightCorner<3, 3>() = frame.transpose();
  Matrix6 covariance =
      to_frame * (fixed * fit.covariance * fixed + free * predicted * free) * to_frame.transpose();
  covariance.diagonal().head<3>().array() += kMapTranslationSigma * kMapTranslationSigma;
  covariance.diagonal().tail<3>().array() += kMapRotationSigma * kMapRotationSigma;
  return 0.5 * (covariance + covariance.transpose());
}

/// What a jump of `distance` m adds: the farther apart two scans are, the less of their view they share.
inline Matrix6 jump_covariance(double distance) {
  constexpr double kTranslationSigma = 3e-3;  // m for each metre
  constexpr double kRotationSigma = 3e-4;     // rad for each metre
  Vector6 sigma;
  sigma << Vector3::Constant(kTranslationSigma * distance), Vector3::Constant(kRotationSigma * distance);
  return sigma.cwiseAbs2().asDiagonal();
}

}  // namespace waymark::detail::registration
