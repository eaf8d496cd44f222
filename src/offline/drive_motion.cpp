#include <utility>

#include <waymark/ground/up_direction.hpp>
#include <waymark/offline/drive_motion.hpp>

namespace waymark {
namespace {

/// Feeds an EgoFilter with the INS records up to each sweep's end.
class InsReplay {
 public:
  InsReplay(std::vector<InsRecord> records, std::vector<GnssFix> fixes, const EgoFilterOptions& options)
      : records_(std::move(records)), fixes_(std::move(fixes)), filter_(options) {}

  std::optional<ScanMotion> motion_at(double time) {
    constexpr double kHalfSweep = 0.05;  // s from a scan's time to its last point, at 10 Hz
    for (; record_ < records_.size() && records_[record_].time <= time + kHalfSweep; ++record_)
      add(records_[record_]);
    const auto pose = filter_.pose_at(time);
    if (!pose) return std::nullopt;
    return ScanMotion{pose->T_world_sensor, pose->twist};
  }

  bool jumped() const {
    const auto state = filter_.state();
    return state && state->recoveries > 0;
  }

 private:
  void add(const InsRecord& record) {
    const bool has_fix = fix_ < fixes_.size() && fixes_[fix_].time <= record.time;
    if (has_fix && fix_ == 0) filter_.start(record, fixes_.front());
    filter_.add_ins(record);
    if (!has_fix) return;
    if (fix_ > 0) filter_.add_gnss(fixes_[fix_]);
    ++fix_;
  }

  std::vector<InsRecord> records_;
  std::vector<GnssFix> fixes_;
  EgoFilter filter_;
  std::size_t record_ = 0;
  std::size_t fix_ = 0;
};

}  // namespace

const char* to_string(PoseSource source) {
  return source == PoseSource::file ? "file" : source == PoseSource::ins ? "ins" : "lidar";
}

/// It has one of the three sources.
struct DriveMotion::State {
  std::optional<ScanPoses> given;
  std::optional<InsReplay> ins;
  std::optional<LidarOdometry> lidar;
  Pose3 T_world_first = Pose3::Identity();  ///< levels the frame of the first scan, if that is tilted
  std::vector<std::string> warnings;
  std::size_t scans = 0;
  std::size_t measured = 0;  ///< scans near an INS record, or aligned by odometry
  std::size_t guessed = 0;
};

DriveMotion::DriveMotion(ScanPoses poses) : state_(detail::Pimpl<State>::make()) {
  state_->given = std::move(poses);
}

DriveMotion::DriveMotion(const DriveReader& drive, const Configuration& config)
    : state_(detail::Pimpl<State>::make()) {
  if (std::vector<InsRecord> records = drive.read_ins_records(); !records.empty()) {
    const auto& given = config.T_imu_sensor;
    const auto T_sensor_imu = given ? std::optional<Pose3>(given->inverse()) : drive.read_T_sensor_imu();
    GnssLog log = to_gnss_log(records, config.gnss);
    if (T_sensor_imu && !log.fixes.empty()) {
      EgoFilterOptions options = config.ego_filter;
      options.T_imu_sensor = T_sensor_imu->inverse();
      state_->ins.emplace(std::move(records), std::move(log.fixes), options);
      return;
    }
    state_->warnings.push_back(std::string("the OXTS records are not used: ") +
                               (T_sensor_imu ? "they hold no fix" : "calib_imu_to_velo.txt is missing"));
  }
  state_->lidar.emplace(config.lidar_odometry);
}

PoseSource DriveMotion::source() const {
  return state_->given ? PoseSource::file : state_->ins ? PoseSource::ins : PoseSource::lidar;
}

std::optional<ScanMotion> DriveMotion::next(const StampedScan& sweep) {
  State& state = *state_;
  ++state.scans;
  if (state.lidar) {
    const LidarOdometryResult& result = state.lidar->add_scan(sweep.time, sweep.scan);
    const bool guessed = !result.tracking() && result.status != LidarOdometryStatus::started;
    if (result.tracking()) ++state.measured;
    if (guessed) ++state.guessed;
    if (result.status == LidarOdometryStatus::started)
      state.T_world_first = detail::ground::level_frame(result.up).inverse();
    return ScanMotion{state.T_world_first * result.T_world_sensor, result.twist, guessed};
  }
  std::optional<ScanMotion> motion;
  if (state.given) motion = state.given->next(sweep.time);
  if (state.ins) motion = state.ins->motion_at(sweep.time);
  if (motion) ++state.measured;
  return motion;
}

bool DriveMotion::measured() const { return !state_->lidar || state_->scans <= 1 || state_->measured > 0; }

std::vector<std::string> DriveMotion::finish() const {
  const State& state = *state_;
  std::vector<std::string> warnings = state.warnings;
  if (const auto warning = state.given ? state.given->finish() : std::nullopt) warnings.push_back(*warning);
  if (state.ins) {
    if (state.measured == 0) throw Error("no scan lies near an OXTS record in time");
    if (state.measured < state.scans)
      warnings.push_back(std::to_string(state.scans - state.measured) +
                         " scans have no OXTS record, and were left out");
    if (state.ins->jumped()) warnings.emplace_back("the OXTS positions jump, and tracks may break there");
  }
  if (state.guessed > 0)
    warnings.push_back(std::to_string(state.guessed) +
                       " scans could not be aligned, so their poses and speeds are guesses");
  return warnings;
}

}  // namespace waymark
