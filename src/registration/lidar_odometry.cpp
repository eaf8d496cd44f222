#include <algorithm>
#include <cmath>
#include <optional>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/core/error.hpp>
#include <waymark/filter/deskew.hpp>
#include <waymark/registration/detail/local_map.hpp>
#include <waymark/registration/detail/steady_motion.hpp>
#include <waymark/registration/detail/sweep_thinner.hpp>
#include <waymark/registration/lidar_odometry.hpp>

namespace waymark {
namespace {

constexpr std::size_t kLeastSweepPoints = 100;  // after thinning; a scan with fewer counts as empty
constexpr int kMisfitsOfRestart = 3;            // A stray scan or two must not cost the map.
constexpr double kDoubtfulShare = 0.8;          // of the usual overlap; with less, other poses are tried
constexpr double kMisfitShare = 0.5;            // of the usual overlap; with less, the pose is refused
constexpr double kLeastOverlap = 0.2;           // Unrelated streets reach about half of this.
constexpr double kOpenGroundOverlap = 0.6;      // of all points, where there is little but ground
constexpr double kClearlyBetter = 1.1;          // times the overlap that another pose needs to win
constexpr double kOverlapMemory = 0.7;          // of the usual overlap remains after each scan
constexpr double kSurprisingShift = 4.0;        // voxels from the prediction; NDT may have stopped short
constexpr double kNoSharedView = 0.7;  // of the range; a scan from that far off sees hardly any of the map
constexpr double kLongestJump = 50.0;  // m; beyond, too little ground is shared to fix height and tilt
constexpr double kJumpSigma = 3e-3;    // m, and a tenth as many rad, for each metre of a jump
constexpr double kTrialSpeed = 10.0;   // m/s; multiples are tried while no velocity is known
constexpr int kTrialSpeedCount = 4;
constexpr int kDeskewRounds = 3;
constexpr double kSkewTolerance = 0.05;  // m that a new twist moves points before the scan is aligned again

const LidarOdometryOptions& checked_odometry(const LidarOdometryOptions& options) {
  detail::OptionCheck("LidarOdometryOptions")
      .between("voxel_size", options.voxel_size, 0.01, 1.0)
      .between("max_range", options.max_range, 1.0, 500.0)
      .between("min_range", options.min_range, 0.0, options.max_range)
      .between("max_jump", options.max_jump, 0.0, 60.0)
      .between("threads", options.threads, 1, 256);
  return options;
}

NdtOptions odometry_ndt_options(const LidarOdometryOptions& options) {
  NdtOptions ndt;
  ndt.threads = options.threads;
  return ndt;
}

/// m: how far apart two twists put a typical point at the end of a sweep.
double skew_between(const Twist& a, const Twist& b) {
  constexpr double kHalfSweep = 0.05;   // s
  constexpr double kPointRange = 15.0;  // m
  return kHalfSweep * ((a.linear - b.linear).norm() + kPointRange * (a.angular - b.angular).norm());
}

/// Rounding errors in a rotation would grow from each prediction to the next.
Pose3 orthonormal(Pose3 pose) {
  pose.linear() = rotation_exp(rotation_log(pose.linear()));
  return pose;
}

/// The covariance of a fit along the axes of `frame`, with that of the prediction in its free directions.
Matrix6 step_covariance(const NdtResult& fit, const Matrix3& frame, const Matrix6& predicted) {
  constexpr double kLeastShiftSigma = 2e-3;  // m; the map's own errors, which the fit cannot see
  constexpr double kLeastTurnSigma = 2e-4;   // rad
  Matrix6 free = Matrix6::Zero();
  for (int i = 0; i < fit.free_count; ++i)
    free += fit.free_directions.col(i) * fit.free_directions.col(i).transpose();
  const Matrix6 fixed = Matrix6::Identity() - free;
  Matrix6 turn = Matrix6::Zero();
  turn.topLeftCorner<3, 3>() = turn.bottomRightCorner<3, 3>() = frame.transpose();
  Matrix6 covariance = turn * (fixed * fit.covariance * fixed + free * predicted * free) * turn.transpose();
  covariance.diagonal().head<3>().array() += kLeastShiftSigma * kLeastShiftSigma;
  covariance.diagonal().tail<3>().array() += kLeastTurnSigma * kLeastTurnSigma;
  return 0.5 * (covariance + covariance.transpose());
}

}  // namespace

/// Poses in here are those at the middle of a sweep.
struct LidarOdometry::State {
  explicit State(const LidarOdometryOptions& given)
      : options(given),
        workers(given.threads),
        thinner(given.voxel_size, given.min_range, given.max_range),
        map(given),
        ndt(odometry_ndt_options(given)) {}

  NdtResult align(const Pose3& guess) { return ndt.align(points, map.gaussians(), guess); }

  bool try_instead(const Pose3& guess, NdtResult& fit) {
    const NdtResult other = align(guess);
    if (other.structure_overlap <= kClearlyBetter * fit.structure_overlap) return false;
    fit = other;
    return true;
  }

  bool doubtful(const NdtResult& fit, const Pose3& predicted) const {
    const double shift = (fit.T_target_source.translation() - predicted.translation()).norm();
    return !motion.known() || shift > kSurprisingShift * options.voxel_size ||
           fit.structure_overlap < std::max(kDoubtfulShare * usual_overlap, kLeastOverlap);
  }

  double needed_overlap() const { return std::max(kMisfitShare * usual_overlap, kLeastOverlap); }

  double jump_to(const Pose3& pose) const {
    return (pose.translation() - motion.last().T_world_sensor.translation()).norm();
  }

  bool fits(const NdtResult& fit) const {
    return fit.structure_overlap >= needed_overlap() ||
           (fit.free_count > 0 && fit.overlap >= kOpenGroundOverlap);
  }

  /// Whether the map agrees with a pose that the search found. After a long blackout the true place is out of
  /// its reach, and now and then another street looks alike. The farther the jump, the less the map can show.
  bool bears_out(const NdtResult& fit, const Pose3& found) const {
    const double jump = jump_to(found);
    const double shared = 1.0 - jump / (kNoSharedView * options.max_range);
    return jump <= std::max(kLongestJump, options.max_jump) &&
           fit.structure_overlap >= shared * needed_overlap();
  }

  /// Aligns from the prediction and, if that is in doubt, from other guesses.
  std::optional<NdtResult> find_pose(double time) {
    const Pose3 predicted = motion.predict(time);
    NdtResult fit = align(predicted);
    if (!doubtful(fit, predicted)) return fit;
    for (int i = 1; i <= kTrialSpeedCount && !motion.known() && fit.free_count == 0; ++i) {
      const Twist forward{{kTrialSpeed * i, 0.0, 0.0}};
      try_instead(motion.last().T_world_sensor * integrate(forward, time - motion.last().time), fit);
    }
    const std::optional<Pose3> found = map.search(points, predicted);
    if (!found) return fits(fit) ? std::optional(fit) : std::nullopt;
    if (!fits(fit)) fit = {};
    NdtResult there = fit;
    result.used_hough = try_instead(*found, there) && bears_out(there, *found);
    if (!result.used_hough) return fits(fit) ? std::optional(fit) : std::nullopt;
    fit = there;
    fit.T_target_source = *found;  // It rests on whole scans, and the map may not reach as far as the jump.
    return fit;
  }

  /// Makes the map from its first sweep alone, deskewed at `twist`.
  void seed_map(const Twist& twist) {
    const Pose3 pose = T_world_seed * integrate(twist, seed.middle);
    motion.restart({seed_time + seed.middle, pose});
    deskew(seed.scan, twist, points);
    map.clear();
    map.add(points, pose);
    map.update();
  }

  /// Deskews at the twist that the fit implies, and aligns again while that moves the points much.
  void settle_skew(double time, NdtResult& fit) {
    Twist used = motion.twist();
    for (int round = 0; round < kDeskewRounds; ++round) {
      const Twist twist = motion.twist_to({time, fit.T_target_source});
      const bool settled = skew_between(twist, used) < kSkewTolerance;
      if (!motion.known()) {
        const Pose3 step = motion.last().T_world_sensor.inverse() * fit.T_target_source;
        seed_map(twist);
        fit.T_target_source = motion.last().T_world_sensor * step;
      }
      deskew(sweep.scan, twist, points);
      if (settled) return;
      fit = align(fit.T_target_source);
      used = twist;
    }
  }

  void track(double time, NdtResult fit) {
    if (sweep.scan.fields.time) settle_skew(time, fit);
    const Pose3 pose = orthonormal(fit.T_target_source);
    usual_overlap = motion.known()
                        ? kOverlapMemory * usual_overlap + (1.0 - kOverlapMemory) * fit.structure_overlap
                        : fit.structure_overlap;
    result.status = LidarOdometryStatus::tracking;
    result.covariance = step_covariance(fit, result.T_world_sensor.linear(), result.covariance);
    if (result.used_hough) {
      const double sigma = kJumpSigma * jump_to(pose);
      result.covariance.diagonal().head<3>().array() += sigma * sigma;
      result.covariance.diagonal().tail<3>().array() += 0.01 * sigma * sigma;
    }
    // The step also takes back the error of the poses that were only predicted.
    if (coasted) result.covariance += motion.covariance(time, time - motion.last().time);
    result.free_count = fit.free_count;
    result.overlap = fit.structure_overlap;
    motion.advance({time, pose}, fit.free_count == 0);
    if (map.wants(pose)) map.add(points, pose);
    misfits = 0;
  }

  void start_map(double time) {
    result.status = has_map ? LidarOdometryStatus::restarted : LidarOdometryStatus::started;
    T_world_seed = orthonormal(motion.predict(time));
    seed_time = time;
    seed = sweep;
    seed_map(motion.twist());
    has_map = true;
    usual_overlap = 0.0;
    misfits = 0;
  }

  void place(double time) {
    deskew(sweep.scan, motion.twist(), points);
    if (points.size() < kLeastSweepPoints) return;
    if (const auto fit = has_map ? find_pose(time + sweep.middle) : std::nullopt) {
      track(time + sweep.middle, *fit);
    } else if (!has_map || !motion.known() || ++misfits >= kMisfitsOfRestart) {
      start_map(time);
    }
  }

  void add_scan(double time, CloudView scan) {
    workers.for_each(2, [&](std::size_t job) { job == 0 ? thinner.thin(scan, sweep) : map.update(); });
    const Pose3 previous = result.T_world_sensor;
    result = {};
    result.T_world_sensor = previous;
    if (last_time) result.covariance = motion.covariance(time, time - *last_time);
    place(time);
    last_time = time;
    coasted = result.status == LidarOdometryStatus::coasting;
    result.used_hough = result.used_hough && result.tracking();
    result.T_world_sensor =
        result.status == LidarOdometryStatus::started ? Pose3::Identity() : motion.predict(time);
    result.T_previous_sensor = previous.inverse() * result.T_world_sensor;
    result.twist = motion.twist();
    result.dropped_points = sweep.dropped_points;
    detail::resize_warm(deskewed.points, scan.size());
    workers.for_each(2, [&](std::size_t job) {
      if (job == 0) return deskew(scan, result.twist, deskewed);
      detail::append_moved(points, integrate(result.twist, sweep.middle), 0, thinned);
      map.gather();
    });
  }

  LidarOdometryOptions options;
  detail::Workers workers;
  detail::SweepThinner thinner;
  detail::LocalMap map;
  Ndt ndt;
  detail::SteadyMotion motion;
  std::optional<double> last_time;
  bool has_map = false;
  bool coasted = false;
  int misfits = 0;  ///< scans in a row that fitted nowhere
  double usual_overlap = 0.0;

  // The first sweep of the map, which is deskewed again once the second shows the velocity.
  detail::ThinSweep seed;
  double seed_time = 0.0;
  Pose3 T_world_seed = Pose3::Identity();  ///< at that time

  // Of the current scan.
  detail::ThinSweep sweep;
  Scan points;  ///< the sweep, deskewed to its middle
  Scan deskewed;
  Cloud thinned;
  LidarOdometryResult result;
};

const char* to_string(LidarOdometryStatus status) {
  switch (status) {
    case LidarOdometryStatus::started:
      return "started";
    case LidarOdometryStatus::tracking:
      return "tracking";
    case LidarOdometryStatus::coasting:
      return "coasting";
    case LidarOdometryStatus::restarted:
      return "restarted";
  }
  return "unknown";
}

LidarOdometry::LidarOdometry(const LidarOdometryOptions& options)
    : state_(detail::Pimpl<State>::make(checked_odometry(options))) {}

const LidarOdometryResult& LidarOdometry::add_scan(double time, CloudView scan) {
  detail::OptionCheck("LidarOdometry").finite("time", time);
  if (state_->last_time && time <= *state_->last_time) {
    throw Error("LidarOdometry: time must increase, but this scan is " +
                detail::to_text(*state_->last_time - time) + " s before the last");
  }
  state_->add_scan(time, scan);
  return state_->result;
}

const Scan& LidarOdometry::deskewed() const { return state_->deskewed; }
const Cloud& LidarOdometry::thinned() const { return state_->thinned; }
void LidarOdometry::reset() { *this = LidarOdometry(state_->options); }

}  // namespace waymark
