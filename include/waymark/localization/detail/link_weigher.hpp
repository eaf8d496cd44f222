#pragma once

#include <utility>

#include <waymark/localization/detail/motion_sensors.hpp>
#include <waymark/localization/detail/pose_chain.hpp>

namespace waymark::detail::smoother {

/// Weighs the factors of each new link by an innovation test, and remembers how their sources have fared.
class LinkWeigher {
 public:
  /// Tests the factors in three rounds, each against the LiDAR's step and the earlier rounds. A gyro may show
  /// any sudden turn, so it comes before the motion prior. Wheels that skid show a speed that no vehicle
  /// reaches so fast, so they come after.
  WAYMARK_API void weigh(const PoseChain& chain, Node& node, WindowRejections& rejections);

  /// Whether the source may predict motion.
  bool trusts(std::size_t source) const { return records_[source].credit >= 0; }

  /// Its variance over what the options claim.
  double scale(std::size_t source) const { return records_[source].scale; }

 private:
  struct Record {
    double scale = 1.0;
    int credit = 0;  ///< rises with each link that uses the source, and falls with each that sets it aside
  };

  /// Whether a sensor with this variance does worse than the assumption of constant velocity.
  WAYMARK_API bool is_useless(std::size_t source, double variance, double duration,
                              const PoseWindowOptions& options) const;

  std::array<Record, kSourceCount> records_{};
};

}  // namespace waymark::detail::smoother

#if WAYMARK_DEFINES(localization)
namespace waymark::detail::smoother {

inline void count_rejection(std::size_t source, WindowRejections& rejections) {
  if (source == kGyro) ++rejections.gyro;
  if (source == kAccelerometer) ++rejections.accelerometer;
  if (source == kWheelSpeed) ++rejections.wheel_speed;
  if (source == kWheelTurn) ++rejections.wheel_yaw_rate;
  if (source == kWheelSlip) ++rejections.mounting;
}

void LinkWeigher::weigh(const PoseChain& chain, Node& node, WindowRejections& rejections) {
  constexpr double kFaintWeight = 1e-6;   // of the motion prior before its test: it only keeps the rank full
  constexpr double kHarmlessScale = 9.0;  // three standard deviations
  constexpr int kMaxCredit = 2;           // so that one wrong LiDAR step does not silence a proven source
  Link& link = node.link;
  const LinkFactors factors(chain.newest().state, node, chain.shared(), chain.options());
  LinkMatrix equations = chain.open_link();
  factors.lidar().add_to(equations, 1.0);
  for (const std::size_t prior : {kSteadyTurn, kSteadySpeed})
    factors.of(prior).add_to(equations, kFaintWeight);

  LinkMatrix factor;
  bool factored = false;
  for (std::size_t source = 0; source < kSourceCount; ++source) {
    if (source == kSteadyTurn || source == kWheelSpeed) factored = false;
    const LinkResiduals residuals = factors.of(source);
    if (residuals.count == 0) continue;
    Record& record = records_[source];
    if (source == kAccelerometer && link.imu && !force_direction(*link.imu)) {
      count_rejection(source, rejections);
      record.credit = -1;
      continue;
    }
    if (!std::exchange(factored, true)) eliminate(factor = equations, kLinkSize);
    const Innovation innovation = residuals.against(factor);
    if (innovation.is_outlier(1.0)) count_rejection(source, rejections);
    const double robust = innovation.robust_scale(record.scale);
    record.scale = innovation.adapted_scale(record.scale);

    const bool aside = (robust > kHarmlessScale &&
                        is_useless(source, robust * residuals.variance, link.duration, chain.options())) ||
                       (source == kAccelerometer && !trusts(kGyro));
    record.credit = std::clamp(record.credit + (aside ? -1 : 1), -1, kMaxCredit);
    if (aside) continue;
    link.weights[source] = 1.0 / robust;
    residuals.add_to(equations, link.weights[source]);
  }
}

bool LinkWeigher::is_useless(std::size_t source, double variance, double duration,
                             const PoseWindowOptions& options) const {
  if (source == kSteadyTurn || source == kSteadySpeed) return false;
  if (source == kGyro || source == kWheelTurn || source == kWheelRocking)
    return variance > scale(kSteadyTurn) * drift_variance(options.angular_acceleration_noise, duration);
  return variance > scale(kSteadySpeed) * drift_variance(options.acceleration_noise, duration);
}

}  // namespace waymark::detail::smoother
#endif
