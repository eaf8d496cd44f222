#pragma once

#include <optional>

#include <waymark/localization/detail/clock_monitors.hpp>
#include <waymark/localization/detail/pose_window.hpp>
#include <waymark/navigation/detail/front_end.hpp>
#include <waymark/navigation/detail/landmark_source.hpp>
#include <waymark/navigation/detail/surface_source.hpp>
#include <waymark/navigation/options.hpp>
#include <waymark/navigation/result.hpp>
#include <waymark/tracking/tracker.hpp>

namespace waymark {
namespace detail {
struct NavigatorAccess;
}

/// The whole job: measurements in; a pose on the map, tracked objects and diagnostics out.
///
/// It takes any LiDAR at any mounting, and a map with surfaces, landmarks or both. Wheels, an IMU and
/// satellite fixes are optional. Give it each measurement up to the end of a sweep before that sweep. One
/// thread at a time may use it.
class Navigator {
 public:
  /// Until it is told where to start, or gets a fix, it searches the whole map.
  WAYMARK_API explicit Navigator(LandmarkMap map, const NavigatorOptions& options = {});

  /// Forgets the pose, and searches within `radius` metres of `position`, at any heading.
  WAYMARK_API void start_near(const Vector2& position, double radius = 15.0);

  /// Each returns false for a sample that is ignored: one that is not finite, absurd, or out of order.
  bool add_odometry(const OdometrySample& sample) { return window_.add_odometry(sample); }
  bool add_imu(const ImuSample& sample) { return window_.add_imu(sample); }

  /// A fix in the map's coordinates. While there is no pose, it says where to search.
  WAYMARK_API bool add_gnss(const GnssFix& fix);

  /// A measurement of x, y and yaw, as BasicLocalizer::add_factor takes it.
  template <class Factor>
  bool add_factor(double time, Factor factor) {
    return window_.add_factor(time, detail::erase_factor(std::move(factor)));
  }

  /// Takes one sweep in the sensor's frame. The result lasts until the next call. Throws if a point's time is
  /// over a second from the scan's.
  WAYMARK_API const NavigationResult& add_scan(double time, CloudView scan);

  /// The latest scan's pose, carried to `time` by the IMU, the wheels or the velocity. Nothing if that scan
  /// had none, or if `time` is so far from it that the pose cannot be trusted.
  WAYMARK_API std::optional<NavigationPose> pose_at(double time) const;

  /// The mounting as it was given or has been learnt from the wheels; nothing until then.
  std::optional<Pose3> T_vehicle_sensor() const { return window_.T_vehicle_sensor(); }

  LocalizerState state() const { return result_.state; }
  const LandmarkMap& map() const { return map_; }

 private:
  friend struct detail::NavigatorAccess;
  using UncertainPose3 = detail::navigation::UncertainPose3;

  WAYMARK_API void predict(double time, CloudView scan);
  WAYMARK_API std::optional<UncertainPose3> match(double time);
  WAYMARK_API std::optional<UncertainPose3> match_landmarks(double time,
                                                            const std::optional<UncertainPose3>& predicted);
  WAYMARK_API std::optional<UncertainPose3> search_surfaces(double time);
  WAYMARK_API void update(const std::optional<UncertainPose3>& measured, bool skewed);
  WAYMARK_API Matrix6 with_drift(Matrix6 covariance) const;
  WAYMARK_API void lose();
  WAYMARK_API void diagnose(const detail::WindowRejections& before);
  WAYMARK_API void track_objects(double time);
  WAYMARK_API std::optional<Vector3> known_up(double time) const;

  LandmarkMap map_;
  NavigatorOptions options_;
  detail::localization::ScanClock clock_;
  detail::navigation::FrontEnd front_end_;
  detail::navigation::SurfaceSource surfaces_;
  detail::navigation::LandmarkSource landmarks_;
  detail::PoseWindow window_;
  Tracker tracker_;

  SearchRegion nearby_;            ///< where to search first while there is no pose
  detail::LidarStep step_;         ///< from the scan before, by all sources of motion
  bool vouched_ = false;           ///< the latest scan's pose can be trusted
  bool odometry_current_ = false;  ///< LiDAR odometry has placed the latest scan
  double coasted_ = 0.0;           ///< m since the last match
  unsigned misses_ = 0;            ///< scans since the last match
  unsigned matches_ = 0;           ///< scans in a row that matched
  unsigned contradictions_ = 0;    ///< those of the misses that the map should have matched
  NavigationResult result_;
};

/// Lets the report see what the landmarks' stages saw.
struct detail::NavigatorAccess {
  static const navigation::LandmarkSource& landmarks(const Navigator& navigator) {
    return navigator.landmarks_;
  }
  static const Cloud& thinned(const Navigator& navigator) { return navigator.front_end_.thinned(); }
};

}  // namespace waymark

#if WAYMARK_DEFINES(navigation) && WAYMARK_HAS_CERES
#include <algorithm>

#include <Eigen/LU>

namespace waymark {
namespace detail::navigation {

inline PoseWindowOptions window_options(const NavigatorOptions& options) {
  PoseWindowOptions window;
  window.window_size = options.localizer.window_size;
  window.speed_noise = options.localizer.speed_noise;
  window.yaw_rate_noise = options.localizer.yaw_rate_noise;
  window.gyro_noise = options.gyro_noise;
  window.accelerometer_noise = options.accelerometer_noise;
  window.T_vehicle_sensor = options.T_vehicle_sensor;
  window.T_sensor_imu = options.T_sensor_imu;
  window.antenna = options.antenna;
  return window;
}

inline LidarOdometryOptions odometry_options(const NavigatorOptions& options) {
  LidarOdometryOptions odometry = options.odometry;
  if (options.T_vehicle_sensor && !odometry.up)
    odometry.up = options.T_vehicle_sensor->linear().row(2).transpose();
  return odometry;
}

/// Whether the map has surfaces where the scan was laid, and they are not the scan's.
inline bool contradicts(const std::optional<SurfaceMatch>& match) {
  constexpr double kMinCoverage = 0.6;
  return match && match->status == RegistrationStatus::no_match && match->coverage >= kMinCoverage;
}

}  // namespace detail::navigation

Navigator::Navigator(LandmarkMap map, const NavigatorOptions& options)
    : map_(std::move(map)),
      options_(options),
      front_end_(detail::navigation::odometry_options(options)),
      surfaces_(map_.surfaces(), options.surfaces),
      landmarks_(map_, options),
      window_(detail::navigation::window_options(options)),
      tracker_(options.tracker) {}

void Navigator::start_near(const Vector2& position, double radius) {
  landmarks_.start_near(SearchRegion::near(position, radius));
  nearby_ = SearchRegion::near(position, radius);
  window_.release();
  vouched_ = false;
  misses_ = 0;
  result_.state = LocalizerState::searching;
}

bool Navigator::add_gnss(const GnssFix& fix) {
  if (!window_.add_gnss(fix)) return false;
  if (window_.anchored()) return true;
  nearby_ =
      SearchRegion::near(fix.position.head<2>(), options_.localizer.relocalization_radius + 3.0 * fix.sigma);
  landmarks_.start_near(nearby_);
  return true;
}

const NavigationResult& Navigator::add_scan(double time, CloudView scan) {
  using Order = detail::localization::ScanClock::Order;
  result_.pose.reset();
  result_.objects.tracks.clear();
  result_.diagnostics.clear();
  result_.surfaces.reset();
  result_.landmarks.reset();
  result_.outcome = ScanOutcome::bad_time;
  const Order order = clock_.advance(time);
  if (order == Order::out_of_order) return result_;
  if (order == Order::clock_step) {
    if (window_.anchored()) lose();
    window_.reset();
    front_end_.reset();
    landmarks_.rest();
  }

  const detail::WindowRejections before = window_.rejections();
  // A sweep with point times is displaced by up to a metre until there is a velocity to deskew it with.
  const bool skewed = scan.fields().time && !window_.started();
  predict(time, scan);
  result_.outcome = ScanOutcome::unmatched;
  update(match(time), skewed);
  diagnose(before);
  result_.pose = pose_at(time);
  if (options_.track_objects) track_objects(time);
  return result_;
}

void Navigator::predict(double time, CloudView scan) {
  const bool started = window_.started();
  const Pose3 previous = window_.pose();
  const LidarOdometryResult& lidar =
      front_end_.add_scan(time, scan, started ? window_.motion(window_.time(), time) : std::nullopt);
  // A step after a gap in odometry's track spans more than one scan.
  const bool joined = lidar.tracking() && odometry_current_;
  odometry_current_ = lidar.status != LidarOdometryStatus::coasting;
  window_.advance(
      time,
      joined ? std::optional(detail::LidarStep{lidar.T_previous_sensor, lidar.covariance}) : std::nullopt,
      lidar.up);
  step_ = {previous.inverse() * window_.pose(), lidar.covariance};
  coasted_ += step_.T_previous_sensor.translation().norm();
  if (started && !lidar.tracking()) result_.diagnostics.push_back(Diagnostic::odometry_lost);
  if (window_.anchored() || !started) return;
  constexpr double kMaxRadius = 100.0;  // m: beyond it, the whole map's turn comes anyway
  nearby_.radius = std::max(
      nearby_.radius, std::min(nearby_.radius + step_.T_previous_sensor.translation().norm(), kMaxRadius));
}

/// Surfaces follow a pose. Where they fail, landmarks find one, and last the surfaces are searched.
std::optional<Navigator::UncertainPose3> Navigator::match(double time) {
  std::optional<UncertainPose3> predicted;
  if (window_.anchored()) predicted = {window_.pose(), with_drift(window_.covariance())};
  if (predicted && !map_.surfaces().empty()) {
    result_.surfaces = surfaces_.follow(front_end_, *predicted, options_.localizer.relocalization_radius);
    if (result_.surfaces->accepted()) {
      landmarks_.rest();
      return UncertainPose3{result_.surfaces->T_map_sensor, result_.surfaces->covariance};
    }
  }
  if (!map_.empty() || map_.surfaces().empty()) {
    if (auto measured = match_landmarks(time, predicted)) return measured;
  }
  return predicted || map_.surfaces().empty() ? std::nullopt : search_surfaces(time);
}

std::optional<Navigator::UncertainPose3> Navigator::match_landmarks(
    double time, const std::optional<UncertainPose3>& predicted) {
  const Vector3 up = predicted && front_end_.step().tracking()
                         ? Vector3(predicted->T_map_sensor.linear().row(2).transpose())
                         : front_end_.find_up(known_up(time)).front();
  const LocalizationResult& found = result_.landmarks.emplace(
      landmarks_.add_scan(time, front_end_, up, step_.T_previous_sensor, step_.covariance, predicted));
  if (found.outcome == ScanOutcome::inconsistent || found.outcome == ScanOutcome::needs_start)
    result_.outcome = found.outcome;
  if (!found.matched() || !found.pose) return std::nullopt;
  const UncertainPose3 pose = landmarks_.lift(*found.pose);
  if (map_.surfaces().empty()) return pose;

  const SurfaceMatch& fit = result_.surfaces.emplace(surfaces_.confirm(front_end_, pose.T_map_sensor));
  if (fit.accepted()) return UncertainPose3{fit.T_map_sensor, fit.covariance};
  // Landmarks may carry on a pose through a blocked view, but not begin one against the surfaces.
  return predicted || !detail::navigation::contradicts(fit) ? std::optional(pose) : std::nullopt;
}

std::optional<Navigator::UncertainPose3> Navigator::search_surfaces(double time) {
  // The whole map is dear, so it waits for some misses nearby, and is then searched for ever fewer scans.
  constexpr unsigned kMissesNearby = 3, kEagerMisses = 4, kMaxPeriod = 16;
  const bool anywhere = detail::is_unlimited(nearby_.radius);
  if (anywhere && !options_.localizer.search_whole_map) {
    result_.outcome = ScanOutcome::needs_start;
    return std::nullopt;
  }
  const bool in_turn = misses_ < kEagerMisses || misses_ % kMaxPeriod == 0 || (misses_ & (misses_ - 1)) == 0;
  const bool whole_map =
      options_.localizer.search_whole_map && in_turn && (anywhere || misses_ > kMissesNearby);
  const bool narrow = nearby_.radius <= detail::registration::kPartRadius;
  if (!whole_map && (anywhere || !(narrow || in_turn))) return std::nullopt;

  constexpr std::size_t kMaxDirections = 3;
  const std::vector<Vector3>& ups = front_end_.find_up(known_up(time));
  for (std::size_t i = 0; i < std::min(ups.size(), in_turn ? kMaxDirections : 1); ++i) {
    const SurfaceMatch found = surfaces_.search(front_end_, ups[i], whole_map ? SearchRegion() : nearby_);
    if (i == 0 || found.accepted()) result_.surfaces = found;
    if (found.accepted()) return UncertainPose3{found.T_map_sensor, found.covariance};
    if (found.status == RegistrationStatus::ambiguous || found.status == RegistrationStatus::unconstrained)
      break;
  }
  return std::nullopt;
}

void Navigator::update(const std::optional<UncertainPose3>& measured, bool skewed) {
  constexpr unsigned kMaxContradictions = 5;
  constexpr double kSkewSigma = 0.5;  // m: half a sweep at the speed of a town
  const bool had_pose = window_.anchored();
  if (measured) {
    // A jump is no motion: neither the window nor the tracks should learn from it.
    constexpr double kMaxJump = 5.0;  // m
    if (!had_pose ||
        (measured->T_map_sensor.translation() - window_.pose().translation()).norm() > kMaxJump) {
      window_.anchor(measured->T_map_sensor);
      tracker_.reset();
      matches_ = 0;
    }
    Matrix6 covariance = measured->covariance;
    if (skewed) covariance.diagonal().head<3>().array() += kSkewSigma * kSkewSigma;
    window_.add_pose(measured->T_map_sensor, covariance.inverse());
    result_.outcome = ScanOutcome::matched;
    misses_ = contradictions_ = 0;
    coasted_ = 0.0;
    ++matches_;
  } else {
    ++misses_;
    matches_ = 0;
  }
  window_.solve();
  vouched_ = window_.anchored() && !skewed;
  if (!window_.anchored()) return;

  const double sigma = detail::navigation::horizontal_sigma(with_drift(window_.covariance()));
  // One match may be chance; it takes a second, where the first one predicts it, to be tracking.
  result_.state = matches_ > 1 && sigma <= options_.localizer.max_tracking_sigma ? LocalizerState::tracking
                                                                                 : LocalizerState::coasting;
  if (measured) return;
  const bool contradicted =
      detail::navigation::contradicts(result_.surfaces) || result_.outcome == ScanOutcome::inconsistent;
  if (contradicted) ++contradictions_;
  // A contradiction right after odometry has lost its track is what a kidnapping looks like.
  const bool kidnapped = contradicted && !front_end_.step().tracking();
  const bool refuted =
      result_.landmarks && result_.landmarks->state == LocalizerState::lost && map_.surfaces().empty();
  if (kidnapped || refuted || contradictions_ >= kMaxContradictions ||
      sigma > options_.localizer.max_coasting_sigma)
    lose();
}

/// The window takes the steps' errors for independent. Odometry also has a bias, which adds up with the way.
Matrix6 Navigator::with_drift(Matrix6 covariance) const {
  constexpr double kDrift = 0.01;      // of the way, as LiDAR odometry drifts on real streets
  constexpr double kTurnDrift = 1e-4;  // rad/m
  covariance.diagonal().head<3>().array() += std::pow(kDrift * coasted_, 2);
  covariance.diagonal().tail<3>().array() += std::pow(kTurnDrift * coasted_, 2);
  return covariance;
}

void Navigator::lose() {
  nearby_ =
      SearchRegion::near(window_.pose().translation().head<2>(), options_.localizer.relocalization_radius);
  if (!map_.surfaces().empty()) landmarks_.start_near(nearby_);
  window_.release();
  vouched_ = false;
  misses_ = contradictions_ = 0;
  result_.state = LocalizerState::lost;
}

void Navigator::diagnose(const detail::WindowRejections& before) {
  const auto note = [&](bool holds, Diagnostic diagnostic) {
    if (holds) result_.diagnostics.push_back(diagnostic);
  };
  const detail::WindowRejections& now = window_.rejections();
  if (const auto& fit = result_.surfaces; fit && result_.state != LocalizerState::searching) {
    const bool contradicted = detail::navigation::contradicts(fit);
    note(fit->accepted() && fit->free_count > 0, Diagnostic::degenerate_scene);
    note(fit->status == RegistrationStatus::no_match && !contradicted && window_.anchored(),
         Diagnostic::off_the_map);
    note(contradicted, Diagnostic::contradicts_map);
  }
  note(now.wheel_speed + now.wheel_yaw_rate > before.wheel_speed + before.wheel_yaw_rate,
       Diagnostic::wheels_disagree);
  note(now.gyro + now.accelerometer > before.gyro + before.accelerometer, Diagnostic::imu_disagrees);
  note(now.gnss > before.gnss, Diagnostic::gnss_disagrees);
}

void Navigator::track_objects(double time) {
  if (!result_.pose) return tracker_.reset();
  result_.objects = tracker_.add_scan(time, front_end_.deskewed(), result_.pose->T_map_sensor);
}

std::optional<Vector3> Navigator::known_up(double time) const {
  const std::optional<Vector3> by_gravity = window_.gravity_up(time);
  return by_gravity ? by_gravity : detail::navigation::odometry_options(options_).up;
}

std::optional<NavigationPose> Navigator::pose_at(double time) const {
  const auto carried = vouched_ ? window_.pose_at(time) : std::nullopt;
  if (!carried) return std::nullopt;
  NavigationPose pose{time, result_.state, carried->first, with_drift(carried->second), window_.twist()};
  pose.covariance.diagonal().head<3>().array() += options_.localizer.map_error * options_.localizer.map_error;
  const double sigma = detail::navigation::horizontal_sigma(pose.covariance);
  if (sigma > options_.localizer.max_coasting_sigma) return std::nullopt;
  if (sigma > options_.localizer.max_tracking_sigma ||
      std::abs(time - window_.time()) > detail::localization::kMaxTrackingAge)
    pose.state = LocalizerState::coasting;
  return pose;
}

}  // namespace waymark
#endif
