#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/registration/detail/constant_velocity.hpp>
#include <waymark/registration/detail/local_map.hpp>
#include <waymark/registration/detail/sweep_thinner.hpp>
#include <waymark/registration/detail/vertical.hpp>
#include <waymark/registration/ndt.hpp>
#include <waymark/registration/odometry_result.hpp>

namespace waymark {

/// Follows a LiDAR by aligning each scan to a map of the latest ones: NDT from a constant-velocity
/// prediction, and the Registrar where that fails. The sensor may be mounted in any way.
class LidarOdometry {
 public:
  WAYMARK_API explicit LidarOdometry(const LidarOdometryOptions& options = {});
  WAYMARK_API LidarOdometry(LidarOdometry&&) noexcept;
  WAYMARK_API LidarOdometry& operator=(LidarOdometry&&) noexcept;
  WAYMARK_API ~LidarOdometry();

  /// Takes one sweep in the sensor's frame; without point times it counts as deskewed. The result lasts until
  /// the next call. Throws, and changes nothing, if `time` is not finite or not after the last scan's, or if
  /// a point's time is over a second from it.
  WAYMARK_API const LidarOdometryResult& add_scan(double time, CloudView scan);

  /// The same with a guess of the step since the scan before, from wheels or an IMU. It is tried first, and
  /// stands in for what the scan cannot measure. A guess is held against the scans, and while it disagrees
  /// with them it is only a second try. Throws, too, if it is not a rigid transform.
  WAYMARK_API const LidarOdometryResult& add_scan(double time, CloudView scan,
                                                  const std::optional<Pose3>& T_previous_sensor_guess);

  /// Every point of the latest scan, as `deskew` gives it. No velocity is known at the first scan of a map:
  /// to deskew that one, use the twist of the next.
  const Scan& deskewed() const { return deskewed_; }

  /// Those of them that are in range, thinned to the voxel size.
  const Cloud& thinned() const { return thinned_; }

  /// Forgets the map, the pose and the time.
  WAYMARK_API void reset();

 private:
  // Except in the result, times and poses are those at the middle of a sweep, and the world is the
  // level frame of the current map.
  struct Prediction {
    Pose3 T_world_sensor;
    Twist twist;
  };

  WAYMARK_API static const LidarOdometryOptions& checked(const LidarOdometryOptions& options);
  WAYMARK_API void register_sweep(double scan_time, const std::optional<Pose3>& guess);
  WAYMARK_API std::optional<NdtResult> find_pose(double time, const std::optional<Prediction>& guessed);
  WAYMARK_API std::optional<NdtResult> search(double time, const Pose3& predicted, NdtResult fit);
  WAYMARK_API void try_speeds(double time, double heading, NdtResult& fit);
  WAYMARK_API void deskew_at(const Twist& twist);
  WAYMARK_API bool is_close(const Pose3& a, const Pose3& b, double voxels) const;
  WAYMARK_API bool improve_from(const Pose3& guess, NdtResult& fit, double min_ratio = kClearlyBetter);
  WAYMARK_API bool is_suspect(const NdtResult& fit, const Pose3& predicted) const;
  WAYMARK_API bool is_acceptable(const NdtResult& fit) const;
  WAYMARK_API bool map_confirms_jump(const NdtResult& fit, const Pose3& found) const;
  WAYMARK_API double required_overlap() const;
  WAYMARK_API double distance_from_last(const Pose3& pose) const;
  WAYMARK_API void refine_deskew(double time, NdtResult& fit);
  WAYMARK_API void accept(double time, const NdtResult& fit);
  WAYMARK_API void start_map(double scan_time);
  WAYMARK_API void seed_map(const Twist& twist);

  static constexpr double kMinOverlap = 0.2;      // Unrelated streets reach about half of this.
  static constexpr double kClearlyBetter = 1.1;   // a ratio of overlaps
  static constexpr double kGuessTolerance = 1.0;  // voxels by which a good guess may miss

  LidarOdometryOptions options_;
  detail::Workers workers_;
  detail::registration::SweepThinner thinner_;
  detail::registration::LocalMap map_;
  detail::registration::ConstantVelocity motion_;
  detail::registration::Vertical vertical_;
  Ndt ndt_;
  Pose3 T_first_world_ = Pose3::Identity();
  Pose3 T_world_previous_ = Pose3::Identity();  ///< at the last scan's time
  bool guess_agrees_ = true;                    ///< with the last scan that could tell
  std::optional<double> last_scan_time_;
  bool has_map_ = false;
  bool was_coasting_ = false;
  int failures_ = 0;           ///< successive scans that fitted nowhere
  double mean_overlap_ = 0.0;  ///< a moving average of the structure overlap

  // The first sweep of the map, which is deskewed again once the second shows the velocity.
  detail::registration::ThinSweep seed_;
  StampedPose seed_pose_;  ///< at its scan's time

  // Of the current scan.
  detail::registration::ThinSweep sweep_;
  Scan points_;  ///< the sweep, deskewed to its middle
  Twist deskew_twist_;
  Scan deskewed_;
  Cloud thinned_;
  LidarOdometryResult result_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(registration)
#include <algorithm>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/filter/deskew.hpp>
#include <waymark/registration/detail/step_covariance.hpp>

namespace waymark {
namespace detail::registration {

inline RegistrarOptions search_options(const LidarOdometryOptions& odometry) {
  RegistrarOptions options;
  options.voxel_size = odometry.voxel_size;
  options.max_range = odometry.max_range;
  options.threads = odometry.threads;
  return options;
}

/// Rounding errors in a rotation would grow from each prediction to the next.
inline Pose3 orthonormalized(Pose3 pose) {
  pose.linear() = rotation_exp(rotation_log(pose.linear()));
  return pose;
}

}  // namespace detail::registration

LidarOdometry::LidarOdometry(const LidarOdometryOptions& options)
    : options_(checked(options)),
      workers_(options.threads),
      thinner_(options.voxel_size, options.min_range, options.max_range),
      map_(detail::registration::search_options(options)),
      vertical_(options.up),
      ndt_(detail::registration::ndt_with_threads(options.threads)) {}

LidarOdometry::LidarOdometry(LidarOdometry&&) noexcept = default;
LidarOdometry& LidarOdometry::operator=(LidarOdometry&&) noexcept = default;
LidarOdometry::~LidarOdometry() = default;

const LidarOdometryOptions& LidarOdometry::checked(const LidarOdometryOptions& options) {
  detail::OptionCheck("LidarOdometryOptions")
      .between("voxel_size", options.voxel_size, 0.01, 1.0)
      .between("max_range", options.max_range, 1.0, 500.0)
      .between("min_range", options.min_range, 0.0, options.max_range)
      .between("max_jump", options.max_jump, 0.0, 60.0)
      .between("threads", options.threads, 1, 256)
      .between("sweep_duration", options.sweep_duration, 1e-3, 2.0);
  return options;
}

void LidarOdometry::reset() { *this = LidarOdometry(options_); }

const LidarOdometryResult& LidarOdometry::add_scan(double time, CloudView scan) {
  return add_scan(time, scan, std::nullopt);
}

const LidarOdometryResult& LidarOdometry::add_scan(double time, CloudView scan,
                                                   const std::optional<Pose3>& T_previous_sensor_guess) {
  // NOLINTNEXTLINE(performance-unnecessary-copy-initialization): it may be part of the last result
  const std::optional<Pose3> guess = T_previous_sensor_guess;
  detail::OptionCheck("LidarOdometry").finite("time", time);
  if (guess && !detail::registration::is_rigid(*guess))
    throw Error("LidarOdometry: the guess must be a finite, rigid transform");
  if (last_scan_time_ && time <= *last_scan_time_) {
    throw Error("LidarOdometry: time must increase, but this scan is " +
                detail::to_text(*last_scan_time_ - time) + " s before the last");
  }
  workers_.for_each(2, [&](std::size_t job) { job == 0 ? thinner_.thin(scan, sweep_) : map_.update(); });

  const Pose3 T_first_previous = result_.T_world_sensor;
  result_ = {};
  if (last_scan_time_) result_.covariance = motion_.covariance(time, time - *last_scan_time_);
  register_sweep(time, guess);
  last_scan_time_ = time;
  was_coasting_ = result_.status == LidarOdometryStatus::coasting;
  result_.used_hough = result_.used_hough && result_.tracking();
  const bool first = result_.status == LidarOdometryStatus::started;
  T_world_previous_ = first ? seed_pose_.T_world_sensor : motion_.predict(time);
  result_.T_world_sensor = first ? Pose3::Identity() : T_first_world_ * T_world_previous_;
  result_.up = vertical_.seen_from(T_world_previous_);
  result_.T_previous_sensor = T_first_previous.inverse() * result_.T_world_sensor;
  result_.twist = motion_.twist();
  result_.dropped_points = sweep_.dropped_points;

  detail::resize_warm(deskewed_.points, scan.size());
  workers_.for_each(2, [&](std::size_t job) {
    if (job == 0) return deskew(scan, result_.twist, deskewed_);
    detail::registration::append_positions(points_, integrate(result_.twist, sweep_.middle), 0, thinned_);
    map_.accumulate();
  });
  return result_;
}

/// Aligns the sweep to the map, or starts a new map with it, or leaves the status at `coasting`.
void LidarOdometry::register_sweep(double scan_time, const std::optional<Pose3>& guess) {
  constexpr std::size_t kMinPoints = 100;  // after thinning; a scan with fewer counts as empty
  constexpr int kFailuresToRestart = 3;    // One or two bad scans must not discard the map.
  const double time = scan_time + sweep_.middle;
  std::optional<Prediction> guessed;
  if (guess && has_map_) {
    const Twist twist = twist_between(Pose3::Identity(), *guess, scan_time - *last_scan_time_);
    guessed = {
        detail::registration::orthonormalized(T_world_previous_ * *guess * integrate(twist, sweep_.middle)),
        twist};
  }
  const bool empty = sweep_.scan.size() < kMinPoints;
  if (auto fit = has_map_ && !empty ? find_pose(time, guessed) : std::nullopt) {
    if (sweep_.scan.fields.time) refine_deskew(time, *fit);
    if (guessed) {
      // Along a degenerate direction the scan cannot clear a guess, but it can still fault it along another.
      const bool close = is_close(guessed->T_world_sensor, fit->T_target_source, kGuessTolerance);
      guess_agrees_ = close && (guess_agrees_ || fit->free_count == 0);
    }
    return accept(time, *fit);
  }
  if (guessed && guess_agrees_) motion_.steer_to({time, guessed->T_world_sensor});
  deskew_at(motion_.twist());
  if (!empty && (!has_map_ || !motion_.known() || ++failures_ >= kFailuresToRestart)) start_map(scan_time);
}

/// Aligns from the guess and from the constant-velocity prediction, and searches if the fit is suspect.
std::optional<NdtResult> LidarOdometry::find_pose(double time, const std::optional<Prediction>& guessed) {
  Prediction first{motion_.predict(time), motion_.twist()};
  std::optional<Prediction> second = guessed;
  if (guessed && guess_agrees_) std::swap(first, *second);
  deskew_at(first.twist);
  NdtResult fit = ndt_.align(points_, map_.gaussians(), first.T_world_sensor);
  if (second && !is_close(second->T_world_sensor, fit.T_target_source, kGuessTolerance)) {
    deskew_at(second->twist);
    // Along a degenerate direction, overlap favours standing still.
    if (improve_from(second->T_world_sensor, fit, fit.free_count > 0 ? kClearlyBetter : 1.0)) first = *second;
    deskew_at(first.twist);
  }
  return is_suspect(fit, first.T_world_sensor) ? search(time, first.T_world_sensor, fit) : fit;
}

/// Tries the scan's own tilt, other speeds, and the Hough search.
std::optional<NdtResult> LidarOdometry::search(double time, const Pose3& predicted, NdtResult fit) {
  constexpr double kTiltTolerance = 2.0;  // voxels, about 3 degrees; a scan's own tilt is known no better
  const Pose3 upright = vertical_.with_tilt_of(points_, predicted);
  if (!is_close(upright, predicted, kTiltTolerance)) improve_from(upright, fit);
  try_speeds(time, 0.0, fit);
  if (const std::optional<Pose3> found = map_.search(points_, upright, options_.max_jump)) {
    NdtResult jumped = is_acceptable(fit) ? fit : NdtResult();
    result_.used_hough = improve_from(*found, jumped) && map_confirms_jump(jumped, *found);
    // The search aligned whole scans, so its pose is kept: the Gaussians may not reach as far as the jump.
    jumped.T_target_source = *found;
    if (result_.used_hough) return jumped;
  } else {
    for (const double heading : {kPi, 0.5 * kPi, -0.5 * kPi}) try_speeds(time, heading, fit);
  }
  return is_acceptable(fit) ? std::optional(fit) : std::nullopt;
}

/// While no velocity is known, aligns from where a vehicle would be that drives at this heading in the world.
void LidarOdometry::try_speeds(double time, double heading, NdtResult& fit) {
  constexpr double kTrialSpeed = 10.0;  // m/s, and its multiples
  constexpr int kTrialSpeedCount = 4;
  for (int i = 1; i <= kTrialSpeedCount && !motion_.known() && fit.free_count == 0; ++i) {
    const double distance = kTrialSpeed * i * (time - motion_.last().time);
    const Pose3 shift = to_pose3({distance * std::cos(heading), distance * std::sin(heading), 0.0});
    improve_from(shift * motion_.last().T_world_sensor, fit);
  }
}

void LidarOdometry::deskew_at(const Twist& twist) {
  deskew_twist_ = twist;
  deskew(sweep_.scan, twist, points_);
}

bool LidarOdometry::is_close(const Pose3& a, const Pose3& b, double voxels) const {
  constexpr double kLeverArm = 10.0;  // m; a rotation counts by how far it moves a point at this range
  const Pose3 step = a.inverse() * b;
  return step.translation().norm() + kLeverArm * rotation_log(step.linear()).norm() <
         voxels * options_.voxel_size;
}

/// Aligns from another guess, and replaces the fit if that has `min_ratio` times its overlap.
bool LidarOdometry::improve_from(const Pose3& guess, NdtResult& fit, double min_ratio) {
  const NdtResult& other = ndt_.align(points_, map_.gaussians(), guess);
  if (other.structure_overlap <= min_ratio * fit.structure_overlap) return false;
  fit = other;
  return true;
}

bool LidarOdometry::is_suspect(const NdtResult& fit, const Pose3& predicted) const {
  constexpr double kMaxCorrection = 4.0;  // voxels; beyond, NDT may have stopped in a local minimum
  constexpr double kSuspectShare = 0.8;   // of the mean overlap
  const double correction = (fit.T_target_source.translation() - predicted.translation()).norm();
  return !motion_.known() || correction > kMaxCorrection * options_.voxel_size ||
         fit.structure_overlap < std::max(kSuspectShare * mean_overlap_, kMinOverlap);
}

bool LidarOdometry::is_acceptable(const NdtResult& fit) const {
  constexpr double kOpenGroundOverlap = 0.6;  // of all points, where there is little but ground
  return fit.structure_overlap >= required_overlap() ||
         (fit.free_count > 0 && fit.overlap >= kOpenGroundOverlap);
}

/// After a long blackout the true pose is out of the search's reach, and another street may look alike. So
/// the scan must overlap the map as much as it would after a true jump of that length.
bool LidarOdometry::map_confirms_jump(const NdtResult& fit, const Pose3& found) const {
  constexpr double kMaxJump = 50.0;        // m; beyond, too little ground is shared to fix height and tilt
  constexpr double kNoOverlapShare = 0.7;  // of the range; a scan from that far sees hardly any of the map
  const double jump = distance_from_last(found);
  const double shared_view = 1.0 - jump / (kNoOverlapShare * options_.max_range);
  return jump <= std::max(kMaxJump, options_.max_jump) &&
         fit.structure_overlap >= shared_view * required_overlap();
}

double LidarOdometry::required_overlap() const {
  constexpr double kRequiredShare = 0.5;  // of the mean overlap
  return std::max(kRequiredShare * mean_overlap_, kMinOverlap);
}

double LidarOdometry::distance_from_last(const Pose3& pose) const {
  return (pose.translation() - motion_.last().T_world_sensor.translation()).norm();
}

/// Deskews at the twist that the fit implies, and aligns again while that moves the points much.
void LidarOdometry::refine_deskew(double time, NdtResult& fit) {
  constexpr int kMaxIterations = 3;
  constexpr double kTolerance = 0.05;     // m that a point at the end of the sweep moves
  constexpr double kTypicalRange = 15.0;  // m, of that point
  for (int i = 0; i < kMaxIterations; ++i) {
    const Twist twist = motion_.twist_to({time, fit.T_target_source});
    if (!motion_.known()) {
      const Pose3 step = motion_.last().T_world_sensor.inverse() * fit.T_target_source;
      seed_map(twist);
      fit.T_target_source = motion_.last().T_world_sensor * step;
    }
    const Twist used = deskew_twist_;
    deskew_at(twist);
    const double speed_change =
        (twist.linear - used.linear).norm() + kTypicalRange * (twist.angular - used.angular).norm();
    if (0.5 * options_.sweep_duration * speed_change < kTolerance) return;
    fit = ndt_.align(points_, map_.gaussians(), fit.T_target_source);
  }
}

/// Updates the result, the motion model and the map.
void LidarOdometry::accept(double time, const NdtResult& fit) {
  constexpr double kOverlapDecay = 0.7;  // the weight of the past in the mean overlap
  const Pose3 pose = detail::registration::orthonormalized(fit.T_target_source);
  mean_overlap_ = motion_.known()
                      ? kOverlapDecay * mean_overlap_ + (1.0 - kOverlapDecay) * fit.structure_overlap
                      : fit.structure_overlap;
  result_.status = LidarOdometryStatus::tracking;
  result_.covariance = detail::registration::step_covariance(fit, points_.size(), T_world_previous_.linear(),
                                                             result_.covariance);
  if (result_.used_hough)
    result_.covariance += detail::registration::jump_covariance(distance_from_last(pose));
  // After coasting, the step also corrects the error of the predicted poses.
  if (was_coasting_) result_.covariance += motion_.covariance(time, time - motion_.last().time);
  result_.free_count = fit.free_count;
  result_.overlap = fit.structure_overlap;
  motion_.update({time, pose}, fit.free_count == 0);
  vertical_.update(points_, pose);
  if (map_.needs_scan_at(pose)) map_.add(points_, pose);
  failures_ = 0;
}

void LidarOdometry::start_map(double scan_time) {
  result_.status = has_map_ ? LidarOdometryStatus::restarted : LidarOdometryStatus::started;
  const Pose3 T_first_sensor = T_first_world_ * motion_.predict(scan_time);
  seed_pose_ = {scan_time, vertical_.start(points_)};
  T_first_world_ =
      detail::registration::orthonormalized(T_first_sensor * seed_pose_.T_world_sensor.inverse());
  seed_ = sweep_;
  seed_map(motion_.twist());
  has_map_ = true;
  mean_overlap_ = 0.0;
  failures_ = 0;
}

/// Makes the map from its first sweep alone, deskewed at `twist`.
void LidarOdometry::seed_map(const Twist& twist) {
  const Pose3 pose = seed_pose_.T_world_sensor * integrate(twist, seed_.middle);
  motion_.restart({seed_pose_.time + seed_.middle, pose});
  deskew(seed_.scan, twist, points_);
  map_.clear();
  map_.add(points_, pose);
  map_.update();
}

}  // namespace waymark
#endif
