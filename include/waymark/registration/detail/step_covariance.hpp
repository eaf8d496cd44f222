#pragma once

#include <algorithm>
#include <cstddef>

#include <waymark/registration/ndt.hpp>

// The uncertainty of a step of LiDAR odometry.
namespace waymark::detail::registration {

/// The covariance of a fit of `points` thinned points along the axes of `frame`, with that of the prediction
/// in its free directions. The constants are calibrated on real drives with 16 to 64 rings.
inline Matrix6 step_covariance(const NdtResult& fit, std::size_t points, const Matrix3& frame,
                               const Matrix6& predicted) {
  // NDT's covariance is that of a pose against a foreign map. Successive scans share most of that error, and
  // the more so the denser they are, so it cancels in the step.
  constexpr double kSparsePoints = 3200.0;  // With this few, nothing cancels.
  constexpr double kMinShare = 0.2;
  // The map's own errors, which the fit cannot see. A sensor's beam angles err most in elevation.
  constexpr double kMapTranslationSigma = 1e-3;                // m
  constexpr double kMapTiltSigma = 3e-4, kMapYawSigma = 1e-4;  // rad
  const double share = std::clamp(kSparsePoints / static_cast<double>(points), kMinShare, 1.0);
  Vector6 map_sigma;
  map_sigma << Vector3::Constant(kMapTranslationSigma), kMapTiltSigma, kMapTiltSigma, kMapYawSigma;
  Matrix6 free = Matrix6::Zero();
  for (int i = 0; i < fit.free_count; ++i)
    free += fit.free_directions.col(i) * fit.free_directions.col(i).transpose();
  const Matrix6 fixed = Matrix6::Identity() - free;
  Matrix6 to_frame = Matrix6::Zero();
  to_frame.topLeftCorner<3, 3>() = to_frame.bottomRightCorner<3, 3>() = frame.transpose();
  Matrix6 covariance = share * fixed * fit.covariance * fixed + free * predicted * free;
  covariance.diagonal() += map_sigma.cwiseAbs2();
  covariance = to_frame * covariance * to_frame.transpose();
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
