#include <array>
#include <utility>

#include <waymark/core/error.hpp>
#include <waymark/localization/detail/estimator.hpp>
#include <waymark/localization/detail/evidence.hpp>
#include <waymark/localization/detail/exchange.hpp>
#include <waymark/localization/detail/scan_history.hpp>
#include <waymark/localization/detail/search.hpp>

namespace waymark::detail {
namespace {

/// m: turns the shared error of landmarks into one of heading.
constexpr double kTypicalRange = 25.0;
/// m/s. A sweep matches only if it is deskewed at about the right speed, so while that is unknown, each scan
/// that fails tries the next of these.
constexpr std::array<double, 5> kTrialSpeeds = {8.0, 0.0, 16.0, 24.0, 32.0};
/// The 99 % point of chi-squared with three degrees of freedom. Beyond it, the wheels have slipped.
constexpr double kSurprise = 11.3;
/// A user's factor is dropped if it is older than this, or the motion since is less certain than that.
constexpr double kMaxFactorAge = 2.0;          // s
constexpr double kMaxFactorMotionSigma = 0.5;  // m

const LocalizerOptions& checked(const LocalizerOptions& options) {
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
      .between("max_coasting_sigma", options.max_coasting_sigma, options.max_tracking_sigma, 1000.0);
  return options;
}

Belief factory_calibration(const Pose2& T_vehicle_sensor) {
  Belief belief;
  belief.calibration << 1.0, 0.0, T_vehicle_sensor.x, T_vehicle_sensor.yaw;
  // Tyres wear by a few percent, cheap gyros are off by tenths of a degree a second, and a car is short.
  belief.covariance.diagonal().tail<4>() = Calibration(0.03, 0.005, 1.5, 0.03).cwiseAbs2();
  return belief;
}

}  // namespace

struct Estimator::State {
  State(LandmarkMap landmarks, const LocalizerOptions& settings)
      : map(std::move(landmarks)),
        options(checked(settings)),
        exchange(options),
        window(map, static_cast<std::size_t>(options.window_size)) {
    window.restart(factory_calibration(options.T_vehicle_sensor));
    now.model = {window.belief().calibration, options.T_vehicle_sensor.y, options.speed_noise,
                 options.yaw_rate_noise, std::nullopt};
  }

  bool has_pose() const {
    return now.state == LocalizerState::tracking || now.state == LocalizerState::coasting;
  }

  /// The errors that the window does not know of.
  Matrix3 hidden_covariance() const {
    const double shared = std::hypot(options.map_error, skew_sigma);
    return window.map_covariance() + pose_variances(shared, shared / kTypicalRange);
  }

  UncertainPose prediction() const {
    const Belief belief = moved(window.belief(), motion, clock.time());
    return {belief.pose, belief.pose_covariance() + hidden_covariance()};
  }

  /// Starts the window again from a pose, and keeps what is known of the calibration.
  void restart_window(double time, const UncertainPose& start) {
    Belief belief{time, start.pose, window.belief().calibration, Matrix<7, 7>::Zero()};
    belief.covariance.topLeftCorner<3, 3>() = start.covariance;
    belief.covariance.bottomRightCorner<4, 4>() = window.belief().covariance.bottomRightCorner<4, 4>();
    window.restart(belief);
    motion = {};
    motion.calibration = belief.calibration;
    now.state = LocalizerState::coasting;
  }

  void forget_velocity() {
    matched_velocity.clear();
    now.model.fallback.reset();
  }

  void lose() {
    const Belief& last = window.belief();
    SearchRegion region = SearchRegion::near(last.pose.translation());
    region.centre = last.pose;
    region.radius += 3.0 * position_sigma(last.pose_covariance());
    search.restart(region, true);
    now.state = LocalizerState::lost;
  }

  /// The pose between prediction and match. A match that surprises widens the motion's covariance, so that
  /// slipping wheels drag neither the pose nor the calibration along.
  Pose2 reconcile(const LandmarkMatch& match) {
    const UncertainPose expected = prediction();
    const Vector3 innovation = difference(match.T_map_sensor, expected.pose);
    if (squared_sigmas(innovation, expected.covariance + match.covariance) > kSurprise) {
      const Vector3 slip = compose_by_second(window.belief().pose).transpose() * innovation;
      motion.covariance += slip * slip.transpose();
    }
    const Matrix3 prior = prediction().covariance;
    return as_pose(as_vector(expected.pose) + prior * (prior + match.covariance).inverse() * innovation);
  }

  void add_factors(const std::vector<TimedFactor>& factors, const Pose2& guess, Evidence& evidence) const {
    for (const auto& [time, factor] : factors) {
      if (clock.time() - time > kMaxFactorAge) continue;
      const Motion back = exchange.motion(clock.time(), time, now.model);
      if (position_sigma(back.covariance) > kMaxFactorMotionSigma) continue;
      if (const auto measurement = linearize(factor, guess, back.T_from_to))
        evidence.others.push_back(*measurement);
    }
  }

  /// Moves the window to this scan. `match` is null if it has none.
  void update_window(const LandmarkMatch* match, const Sightings& sightings,
                     const std::vector<TimedFactor>& factors) {
    Evidence evidence;
    if (match != nullptr) {
      evidence = evidence_of(*match, sightings, map, static_cast<std::size_t>(options.max_sightings));
      now.z = sensor_height(evidence, map).value_or(now.z);
    }
    const Pose2 guess = match != nullptr ? reconcile(*match) : prediction().pose;
    add_factors(factors, guess, evidence);
    window.add(clock.time(), motion, std::move(evidence), guess);
    if (std::isfinite(sightings.roll) && std::isfinite(sightings.pitch)) {
      now.roll = sightings.roll;
      now.pitch = sightings.pitch;
    }
  }

  void update_state(Search::Verdict verdict) {
    const double sigma = position_sigma(window.belief().pose_covariance() + hidden_covariance());
    if (result.matched())
      now.model.fallback = matched_velocity.add(clock.time(), window.belief().pose, sigma);
    // One match may be chance; it takes a second, where the first one predicts it, to be tracking.
    // A sweep that was deskewed at a guessed speed confirms the place, but not the centimetres.
    const bool confirmed = verdict == Search::Verdict::follows && last_scan_matched &&
                           skew_sigma < options.max_tracking_sigma / 2.0;
    now.state = confirmed && sigma <= options.max_tracking_sigma ? LocalizerState::tracking
                                                                 : LocalizerState::coasting;
    if (search.refuted() || (!result.matched() && sigma > options.max_coasting_sigma)) lose();
  }

  void publish() {
    now.belief = window.belief();
    now.belief.covariance.topLeftCorner<3, 3>() += hidden_covariance();
    now.model.calibration = now.belief.calibration;
    exchange.publish(now);
  }

  const LandmarkMap map;
  const LocalizerOptions options;
  Exchange exchange;
  Window window;
  Search search;
  ScanClock clock;
  MatchedVelocity matched_velocity;
  Snapshot now;
  bool last_scan_matched = false;
  std::size_t unmatched_scans = 0;
  double next_skew_sigma = 0.0;  ///< m, for the scan that is being deskewed

  // Of the current scan.
  bool ignored = false;
  double skew_sigma = 0.0;  ///< m that deskewing may have displaced it
  Motion motion;            ///< since the scan before
  LocalizationResult result;
};

Estimator::Estimator(LandmarkMap map, const LocalizerOptions& options)
    : state_(Pimpl<State>::make(std::move(map), options)) {}

const LandmarkMap& Estimator::map() const { return state_->map; }
bool Estimator::add_odometry(const OdometrySample& sample) { return state_->exchange.add_odometry(sample); }
bool Estimator::add_motion(double from, double to, const Pose3& T_from_to, const Matrix6& covariance) {
  return state_->exchange.add_motion(from, to, T_from_to, covariance);
}
void Estimator::add_factor(double time, PoseFactor factor) {
  state_->exchange.add_factor({time, std::move(factor)});
}
std::optional<PoseEstimate> Estimator::pose_at(double time) const { return state_->exchange.pose_at(time); }
LocalizerState Estimator::state() const { return state_->exchange.state(); }

void Estimator::start(const SearchRegion& region) {
  OptionCheck("start_near")
      .finite("x", region.centre.x)
      .finite("y", region.centre.y)
      .positive("radius", region.radius);
  State& s = *state_;
  s.search.restart(region, false);
  s.clock.set(NAN);
  s.forget_velocity();
  s.now.state = LocalizerState::searching;
  s.publish();
}

void Estimator::start_at(double time, const Pose2& T_map_sensor, const Matrix3& covariance) {
  OptionCheck("start_at")
      .finite("time", time)
      .finite("x", T_map_sensor.x)
      .finite("y", T_map_sensor.y)
      .finite("yaw", T_map_sensor.yaw);
  if (!is_covariance(covariance)) throw Error("start_at: the covariance must be positive definite");
  State& s = *state_;
  s.search.restart(SearchRegion::near(T_map_sensor.translation()), false);
  s.clock.set(std::nextafter(time, -INFINITY));  // The first scan may have this very time.
  s.forget_velocity();
  s.restart_window(time, {T_map_sensor, covariance});
  s.last_scan_matched = false;
  s.publish();
}

Twist Estimator::sweep_velocity(double time, CloudView scan) {
  if (!std::isfinite(time)) return {};
  State& s = *state_;
  Velocity velocity = s.exchange.velocity(time, s.now.model);
  if (!velocity.known()) {
    const Vector2 forward(kTrialSpeeds[s.unmatched_scans % kTrialSpeeds.size()], 0.0);
    velocity.value.head<2>() = Pose2{0.0, 0.0, -s.options.T_vehicle_sensor.yaw} * forward;
  }
  s.next_skew_sigma = skew_time(scan) * velocity.speed_sigma;
  return {{velocity.value[0], velocity.value[1], 0.0}, {0.0, 0.0, velocity.value[2]}};
}

std::optional<SearchRegion> Estimator::begin_scan(double time) {
  State& s = *state_;
  const double skew_sigma = std::exchange(s.next_skew_sigma, 0.0);
  // With a pose, count from the window, which is a scan behind the clock if a user's stage has thrown.
  const double before = s.has_pose() ? s.window.belief().time : s.clock.time();
  const ScanClock::Tick tick = s.clock.advance(time);
  s.ignored = tick == ScanClock::Tick::ignored;
  if (s.ignored) return std::nullopt;

  if (tick == ScanClock::Tick::stepped) {
    s.forget_velocity();
    if (s.has_pose()) s.lose();
  }
  s.motion = s.exchange.motion(tick == ScanClock::Tick::next ? before : time, time, s.now.model);
  const double skew = std::hypot(std::exchange(s.skew_sigma, skew_sigma), skew_sigma);
  s.motion.covariance += pose_variances(skew, skew / kTypicalRange);
  return s.search.begin(s.has_pose() ? std::optional(s.prediction()) : std::nullopt, s.motion);
}

std::optional<SearchRegion> Estimator::offer(const LandmarkMatch& match) {
  return state_->search.offer(match);
}

const LocalizationResult& Estimator::end_scan(const Sightings& sightings) {
  using Verdict = Search::Verdict;
  State& s = *state_;
  LocalizationResult& result = s.result;
  result = {};
  result.sightings = sightings.landmarks.size();
  if (s.ignored) {
    s.exchange.doubt_clock();
    result.outcome = ScanOutcome::bad_time;
  } else {
    const std::vector<TimedFactor> factors = s.exchange.take_factors(s.clock.time());
    const Verdict verdict = s.search.end(result.sightings);
    const LandmarkMatch& match = s.search.match();
    result.match_status = match.status;
    if (verdict != Verdict::none) {
      result.outcome = verdict == Verdict::elsewhere ? ScanOutcome::inconsistent : ScanOutcome::matched;
      result.pairs = match.pairs.size();
    }
    if (verdict == Verdict::found) {
      if (s.has_pose()) s.forget_velocity();
      // This prior is far wider than the match, whose sightings are about to enter.
      s.restart_window(s.clock.time(), {match.T_map_sensor, match.covariance + pose_variances(1.0, 0.1)});
    }
    if (s.has_pose()) {
      s.update_window(result.matched() ? &match : nullptr, sightings, factors);
      s.update_state(verdict);
    }
    s.last_scan_matched = result.matched();
    if (!result.matched()) ++s.unmatched_scans;
    s.publish();
    result.pose = pose_at(s.clock.time());
  }
  const Calibration& c = s.now.model.calibration;
  result.calibration = {
      c[kSpeedScale], c[kGyroBias], {c[kMountX], s.options.T_vehicle_sensor.y, c[kMountYaw]}};
  result.state = result.pose ? result.pose->state : state();
  return result;
}

}  // namespace waymark::detail
