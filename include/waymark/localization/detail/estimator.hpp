#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/estimation/detail/ceres.hpp>
#include <waymark/localization/detail/clock_monitors.hpp>
#include <waymark/localization/detail/pose_extrapolator.hpp>
#include <waymark/localization/detail/pose_search.hpp>
#include <waymark/localization/detail/sliding_window.hpp>
#include <waymark/localization/detail/velocity_from_poses.hpp>

namespace waymark::detail::localization {

/// All of a localizer that does not depend on the types of its stages: prediction, update, and the state
/// machine. BasicLocalizer::add_sightings shows the order of the calls.
class Estimator {
 public:
  WAYMARK_API Estimator(LandmarkMap map, const LocalizerOptions& options);

  const LandmarkMap& map() const { return map_; }
  PoseExtrapolator& extrapolator() { return *extrapolator_; }
  const PoseExtrapolator& extrapolator() const { return *extrapolator_; }

  WAYMARK_API void start_in(const SearchRegion& region);
  WAYMARK_API void start_at(double time, const Pose2& T_map_sensor, const Matrix3& covariance);

  /// The twist with which to deskew the next scan.
  WAYMARK_API Twist deskew_twist(double time, CloudView scan);

  /// Integrates the odometry up to a new scan. Returns false if its time is not finite or out of order.
  WAYMARK_API bool predict(double time);
  /// The result for such a scan.
  WAYMARK_API const LocalizationResult& reject_time(const Sightings& sightings);

  /// The regions in which to match the scan, until there is none: see PoseSearch.
  WAYMARK_API std::optional<SearchRegion> first_region();
  WAYMARK_API std::optional<SearchRegion> next_region(const LandmarkMatch& match);

  /// Adds the scan to the window, optimizes, and publishes the solution.
  WAYMARK_API const LocalizationResult& update(const Sightings& sightings);

 private:
  bool has_pose() const {
    return solution_.state == LocalizerState::tracking || solution_.state == LocalizerState::coasting;
  }
  WAYMARK_API PoseWithCovariance predicted_pose() const;
  WAYMARK_API Matrix3 correlated_covariance() const;
  WAYMARK_API void restart_window(double time, const PoseWithCovariance& start);
  WAYMARK_API void update_window(const Sightings& sightings, const std::vector<StampedFactor>& factors);
  WAYMARK_API void allow_for_slip(const LandmarkMatch& match);
  WAYMARK_API Pose2 fuse_with_prediction(const LandmarkMatch& match) const;
  WAYMARK_API void update_state(PoseSearch::Outcome outcome);
  WAYMARK_API void set_lost();
  WAYMARK_API void reset_velocity();
  WAYMARK_API void publish();
  WAYMARK_API const LocalizationResult& complete_result(const Sightings& sightings);

  LandmarkMap map_;
  LocalizerOptions options_;
  std::unique_ptr<PoseExtrapolator> extrapolator_;  ///< on the heap, as its mutex cannot be moved
  SlidingWindow window_;
  PoseSearch search_;
  ScanClock clock_;
  VelocityFromPoses velocity_from_poses_;
  Solution solution_;
  bool last_scan_matched_ = false;
  std::size_t unmatched_scans_ = 0;
  double next_deskew_sigma_ = 0.0;  ///< m, for the scan that is being deskewed

  // Of the current scan.
  double deskew_sigma_ = 0.0;  ///< m by which an error in the speed may have displaced it
  PlanarMotion motion_;        ///< since the scan before
  LocalizationResult result_;
};

}  // namespace waymark::detail::localization

#if WAYMARK_DEFINES(localization) && WAYMARK_HAS_CERES
#include <array>
#include <cmath>
#include <utility>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>

namespace waymark::detail::localization {

inline const LocalizerOptions& checked(const LocalizerOptions& options) {
  OptionCheck("LocalizerOptions")
      .between("T_vehicle_sensor.x", options.T_vehicle_sensor.x, -100.0, 100.0)
      .between("T_vehicle_sensor.y", options.T_vehicle_sensor.y, -100.0, 100.0)
      .finite("T_vehicle_sensor.yaw", options.T_vehicle_sensor.yaw)
      .between("window_size", options.window_size, 1, 100)
      .at_least("max_sightings", options.max_sightings, 3)
      .between("speed_noise", options.speed_noise, 1e-4, 100.0)
      .between("yaw_rate_noise", options.yaw_rate_noise, 1e-6, 10.0)
      .between("map_error", options.map_error, 0.0, 100.0)
      .positive("max_tracking_sigma", options.max_tracking_sigma)
      .between("max_coasting_sigma", options.max_coasting_sigma, options.max_tracking_sigma, 1000.0)
      .positive("relocalization_radius", options.relocalization_radius)
      .positive("max_odometry_gap", options.max_odometry_gap);
  return options;
}

/// What is known of the calibration before the first scan.
inline StateEstimate calibration_prior(const Pose2& T_vehicle_sensor) {
  // Tyres wear by a few percent, cheap gyros are off by tenths of a degree a second, and the mounting may be
  // off by a car's half length and two degrees.
  const OdometryParameters sigmas(0.03, 0.005, 1.5, 0.03);
  StateEstimate prior;
  prior.calibration << 1.0, 0.0, T_vehicle_sensor.x, T_vehicle_sensor.yaw;
  calibration_covariance(prior).diagonal() = sigmas.cwiseAbs2();
  return prior;
}

/// The covariance of a pose whose landmarks all share an error of `sigma` metres.
inline Matrix3 shared_error_covariance(double sigma) {
  constexpr double kTypicalRange = 25.0;  // m: turns that error into one of heading
  return diagonal_covariance(sigma, sigma / kTypicalRange);
}

/// s: a sweep that is deskewed at the wrong speed is displaced by about the speed's error times this.
inline double deskew_sensitivity(CloudView scan) {
  constexpr std::size_t kSamples = 61;   // points, spread evenly over the scan
  constexpr double kMaxPointTime = 1.0;  // s
  constexpr double kImbalance = 0.005;   // s, as landmarks are not spread evenly round the sweep
  double mean_time = 0.0;
  for (std::size_t i = 0; i < kSamples && !scan.empty(); ++i) {
    const double time = scan[(2 * i + 1) * scan.size() / (2 * kSamples)].time;
    if (is_at_most(std::abs(time), kMaxPointTime)) mean_time += time / kSamples;
  }
  return std::hypot(mean_time, kImbalance);
}

Estimator::Estimator(LandmarkMap map, const LocalizerOptions& options)
    : map_(std::move(map)),
      options_(checked(options)),
      extrapolator_(std::make_unique<PoseExtrapolator>(options)),
      window_(static_cast<std::size_t>(options.window_size)),
      search_(options) {
  window_.restart(calibration_prior(options.T_vehicle_sensor));
  solution_.odometry_model = {window_.estimate().calibration, options.T_vehicle_sensor.y, options.speed_noise,
                              options.yaw_rate_noise,         options.max_odometry_gap,   std::nullopt};
}

void Estimator::start_in(const SearchRegion& region) {
  OptionCheck("start_near")
      .finite("x", region.centre.x)
      .finite("y", region.centre.y)
      .positive("radius", region.radius);
  search_.restart(region, false);
  clock_ = {};
  reset_velocity();
  solution_.state = LocalizerState::searching;
  publish();
}

void Estimator::start_at(double time, const Pose2& T_map_sensor, const Matrix3& covariance) {
  OptionCheck("start_at")
      .finite("time", time)
      .finite("x", T_map_sensor.x)
      .finite("y", T_map_sensor.y)
      .finite("yaw", T_map_sensor.yaw);
  if (!is_covariance(covariance)) throw Error("start_at: the covariance must be positive definite");
  search_.restart(SearchRegion::near(T_map_sensor.translation(), options_.relocalization_radius), false);
  clock_.start_at(time);
  reset_velocity();
  restart_window(time, {T_map_sensor, covariance});
  last_scan_matched_ = false;
  publish();
}

Twist Estimator::deskew_twist(double time, CloudView scan) {
  // m/s. A sweep matches only if it is deskewed at about the right speed, so while that is unknown, each scan
  // that fails tries the next of these.
  constexpr std::array<double, 5> kTrialSpeeds = {8.0, 0.0, 16.0, 24.0, 32.0};
  if (!is_finite(time)) return {};
  PlanarVelocity velocity = extrapolator_->velocity(time, solution_.odometry_model);
  if (!velocity.known()) {
    const Vector2 forward(kTrialSpeeds[unmatched_scans_ % kTrialSpeeds.size()], 0.0);
    velocity.value.head<2>() = Pose2{0.0, 0.0, -options_.T_vehicle_sensor.yaw} * forward;
  }
  next_deskew_sigma_ = deskew_sensitivity(scan) * velocity.speed_sigma;
  return {{velocity.value[0], velocity.value[1], 0.0}, {0.0, 0.0, velocity.value[2]}};
}

bool Estimator::predict(double time) {
  const double deskew_sigma = std::exchange(next_deskew_sigma_, 0.0);
  // With a pose, integrate from the window, which is a scan behind the clock if a user's stage has thrown.
  const double previous_time = has_pose() ? window_.estimate().time : clock_.time();
  const ScanClock::Order order = clock_.advance(time);
  if (order == ScanClock::Order::out_of_order) return false;
  if (order == ScanClock::Order::clock_step) {
    reset_velocity();
    if (has_pose()) set_lost();
  }
  const double from = order == ScanClock::Order::next ? previous_time : time;
  motion_ = extrapolator_->motion(from, time, solution_.odometry_model);
  motion_.covariance += shared_error_covariance(std::hypot(deskew_sigma_, deskew_sigma));
  deskew_sigma_ = deskew_sigma;
  return true;
}

const LocalizationResult& Estimator::reject_time(const Sightings& sightings) {
  extrapolator_->suspend_tracking();
  result_ = {};
  result_.outcome = ScanOutcome::bad_time;
  return complete_result(sightings);
}

std::optional<SearchRegion> Estimator::first_region() {
  return search_.first_region(has_pose() ? std::optional(predicted_pose()) : std::nullopt, motion_);
}

std::optional<SearchRegion> Estimator::next_region(const LandmarkMatch& match) {
  return search_.next_region(match);
}

const LocalizationResult& Estimator::update(const Sightings& sightings) {
  using Outcome = PoseSearch::Outcome;
  // After a relocalization the prior is far wider than the match, whose sightings are about to enter.
  constexpr double kRestartShiftSigma = 1.0;  // m
  constexpr double kRestartYawSigma = 0.1;    // rad

  const std::vector<StampedFactor> factors = extrapolator_->take_factors(clock_.time());
  const Outcome outcome = search_.finish(sightings.landmarks.size());
  const LandmarkMatch& match = search_.match();
  result_ = {};
  result_.match_status = match.status;
  if (search_.needs_start()) result_.outcome = ScanOutcome::needs_start;
  if (outcome != Outcome::unmatched) {
    result_.outcome = outcome == Outcome::inconsistent ? ScanOutcome::inconsistent : ScanOutcome::matched;
    result_.pairs = match.pairs.size();
  }
  if (outcome == Outcome::relocalized) {
    if (has_pose()) reset_velocity();
    const Matrix3 covariance = match.covariance + diagonal_covariance(kRestartShiftSigma, kRestartYawSigma);
    restart_window(clock_.time(), {match.T_map_sensor, covariance});
  }
  if (has_pose()) {
    update_window(sightings, factors);
    update_state(outcome);
  }
  last_scan_matched_ = result_.matched();
  if (!result_.matched()) ++unmatched_scans_;
  publish();
  result_.pose = extrapolator_->pose_at(clock_.time());
  return complete_result(sightings);
}

PoseWithCovariance Estimator::predicted_pose() const {
  const StateEstimate predicted = propagate(window_.estimate(), motion_, clock_.time());
  return {predicted.pose, pose_covariance(predicted) + correlated_covariance()};
}

/// The errors that do not average out, and so are missing from the window's covariance: the map's, and that
/// of deskewing.
Matrix3 Estimator::correlated_covariance() const {
  return window_.map_covariance() + shared_error_covariance(std::hypot(options_.map_error, deskew_sigma_));
}

/// Starts the window again from a pose, and keeps the calibration.
void Estimator::restart_window(double time, const PoseWithCovariance& start) {
  StateEstimate prior{time, start.pose, window_.estimate().calibration, StateEstimate::Covariance::Zero()};
  pose_covariance(prior) = start.covariance;
  calibration_covariance(prior) = calibration_covariance(window_.estimate());
  window_.restart(prior);
  motion_ = {};
  motion_.calibration = prior.calibration;
  solution_.state = LocalizerState::coasting;
}

void Estimator::update_window(const Sightings& sightings, const std::vector<StampedFactor>& factors) {
  // A user's factor is dropped if it is older than this, or the motion since is less certain than that.
  constexpr double kMaxFactorAge = 2.0;          // s
  constexpr double kMaxFactorMotionSigma = 0.5;  // m

  const LandmarkMatch& match = search_.match();
  ScanMeasurements measurements;
  if (result_.matched()) {
    measurements = measurements_of(match, sightings, map_, static_cast<std::size_t>(options_.max_sightings));
    solution_.z = sensor_height(measurements.observations, map_).value_or(solution_.z);
    allow_for_slip(match);
  }
  const Pose2 initial_pose = result_.matched() ? fuse_with_prediction(match) : predicted_pose().pose;
  for (const auto& [time, residuals] : factors) {
    if (clock_.time() - time > kMaxFactorAge) continue;
    const PlanarMotion back = extrapolator_->motion(clock_.time(), time, solution_.odometry_model);
    if (position_sigma(back.covariance) > kMaxFactorMotionSigma) continue;
    if (const auto factor = linearize(residuals, initial_pose, back.T_from_to))
      measurements.pose_factors.push_back(*factor);
  }
  window_.add(clock_.time(), motion_, std::move(measurements), initial_pose, map_);
  if (is_finite(sightings.roll, sightings.pitch)) {
    solution_.roll = sightings.roll;
    solution_.pitch = sightings.pitch;
  }
}

/// Inflates the motion's covariance along an improbably large innovation, so that slipping wheels drag
/// neither the pose nor the calibration along.
void Estimator::allow_for_slip(const LandmarkMatch& match) {
  constexpr double kSlipGate = 11.3;  // The 99 % point of chi-squared with three degrees of freedom.
  const PoseWithCovariance predicted = predicted_pose();
  const Vector3 innovation = difference(match.T_map_sensor, predicted.pose);
  if (squared_mahalanobis(innovation, predicted.covariance + match.covariance) > kSlipGate) {
    const Vector3 slip = compose_by_second(window_.estimate().pose).transpose() * innovation;
    motion_.covariance += slip * slip.transpose();
  }
}

/// A Kalman update of the predicted pose by the matched one.
Pose2 Estimator::fuse_with_prediction(const LandmarkMatch& match) const {
  const auto [pose, covariance] = predicted_pose();
  const Matrix3 gain = covariance * (covariance + match.covariance).inverse();
  return as_pose(as_vector(pose) + gain * difference(match.T_map_sensor, pose));
}

void Estimator::update_state(PoseSearch::Outcome outcome) {
  const StateEstimate& estimate = window_.estimate();
  const double sigma = position_sigma(pose_covariance(estimate) + correlated_covariance());
  if (result_.matched())
    solution_.odometry_model.fallback = velocity_from_poses_.add(clock_.time(), estimate.pose, sigma);
  // One match may be chance, so tracking takes a second one where the first predicts it. A sweep that was
  // deskewed at a guessed speed is too inexact to count.
  const bool confirmed = outcome == PoseSearch::Outcome::consistent && last_scan_matched_ &&
                         deskew_sigma_ < options_.max_tracking_sigma / 2.0;
  const bool tracking = confirmed && is_at_most(sigma, options_.max_tracking_sigma);
  solution_.state = tracking ? LocalizerState::tracking : LocalizerState::coasting;
  if (search_.prediction_refuted() || (!result_.matched() && sigma > options_.max_coasting_sigma)) set_lost();
}

/// Gives up the pose, and searches around it.
void Estimator::set_lost() {
  constexpr double kRegionSigmas = 3.0;
  const StateEstimate& last = window_.estimate();
  const double margin = kRegionSigmas * position_sigma(pose_covariance(last));
  search_.restart({last.pose, options_.relocalization_radius + margin, kPi}, true);
  solution_.state = LocalizerState::lost;
}

void Estimator::reset_velocity() {
  velocity_from_poses_.clear();
  solution_.odometry_model.fallback.reset();
}

void Estimator::publish() {
  solution_.estimate = window_.estimate();
  pose_covariance(solution_.estimate) += correlated_covariance();
  solution_.odometry_model.calibration = solution_.estimate.calibration;
  extrapolator_->publish(solution_);
}

const LocalizationResult& Estimator::complete_result(const Sightings& sightings) {
  const OdometryParameters& c = solution_.odometry_model.calibration;
  result_.sightings = sightings.landmarks.size();
  result_.calibration = {
      c[kSpeedScale], c[kGyroBias], {c[kMountX], options_.T_vehicle_sensor.y, c[kMountYaw]}};
  result_.state = result_.pose ? result_.pose->state : extrapolator_->state();
  return result_;
}

}  // namespace waymark::detail::localization
#endif
