#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include <waymark/core/algebra.hpp>
#include <waymark/core/detail/linkage.hpp>

namespace waymark::detail::tracking {

/// The latest centres of a detector's boxes, which decide whether the object moves. The track's filter
/// cannot: it has to follow a braking car, so that a walking pace is within its noise.
class PositionHistory {
 public:
  struct Speed {
    double value = 0.0;  ///< m/s
    double sigma = 0.0;  ///< m/s
  };

  void add(double time, const Vector3& centre, double sigma) {
    samples_[count_++ % samples_.size()] = {time, centre.x(), centre.y(), 1.0 / (sigma * sigma)};
  }

  /// The slope of a straight line through the last second's centres, by weighted least squares. It is zero
  /// until there are three.
  WAYMARK_API Speed speed() const;

 private:
  struct Sample {
    double time, x, y, weight;
  };

  std::array<Sample, 16> samples_{};  ///< a ring buffer
  std::size_t count_ = 0;
};

}  // namespace waymark::detail::tracking

#if WAYMARK_DEFINES(tracking)
namespace waymark::detail::tracking {

PositionHistory::Speed PositionHistory::speed() const {
  constexpr std::size_t kMinSamples = 3;  // These are used however old they are.
  constexpr double kWindow = 1.05;        // s
  if (count_ < kMinSamples) return {};

  // The weighted moments of time, x and y, relative to the latest sample.
  const Sample& latest = samples_[(count_ - 1) % samples_.size()];
  double total_weight = 0.0;
  Vector3 sum = Vector3::Zero();
  Matrix3 scatter = Matrix3::Zero();
  std::size_t used = 0;
  for (; used < std::min(count_, samples_.size()); ++used) {
    const Sample& sample = samples_[(count_ - 1 - used) % samples_.size()];
    if (used >= kMinSamples && latest.time - sample.time > kWindow) break;
    const Vector3 offset(sample.time - latest.time, sample.x - latest.x, sample.y - latest.y);
    total_weight += sample.weight;
    sum += sample.weight * offset;
    scatter += sample.weight * offset * offset.transpose();
  }
  scatter -= sum * sum.transpose() / total_weight;
  const double information = scatter(0, 0);
  if (information <= 0.0) return {};
  const Vector2 velocity = Vector2(scatter(0, 1), scatter(0, 2)) / information;

  // A detector that is noisier than it claims shows in the residuals, and widens the sigma.
  const double chi_squared = scatter(1, 1) + scatter(2, 2) - information * velocity.squaredNorm();
  const auto degrees_of_freedom = static_cast<double>(2 * (used - 2));
  return {velocity.norm(), std::sqrt(std::max(chi_squared / degrees_of_freedom, 1.0) / information)};
}

}  // namespace waymark::detail::tracking
#endif
