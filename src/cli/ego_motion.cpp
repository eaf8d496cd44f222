#include "cli/ego_motion.hpp"

#include <memory>

#include <waymark/config/configuration.hpp>
#include <waymark/core/error.hpp>
#include <waymark/ego/ego_filter.hpp>
#include <waymark/gnss/gnss_log.hpp>
#include <waymark/registration/lidar_odometry.hpp>

namespace waymark::cli {
namespace {

class FileMotion {
 public:
  explicit FileMotion(const Arguments& arguments)
      : poses_(arguments.path("--poses"), arguments.path("DRIVE")) {}

  std::optional<ScanPoses::Motion> next(const StampedScan& sweep) { return poses_.next(sweep.time); }

  void finish(Report& report) const {
    if (const auto warning = poses_.finish()) report.warnings.push_back(*warning);
  }

 private:
  ScanPoses poses_;
};

class InsMotion {
 public:
  InsMotion(std::vector<InsRecord> records, std::vector<GnssFix> fixes, const EgoFilterOptions& options)
      : records_(std::move(records)), fixes_(std::move(fixes)), filter_(options) {}

  std::optional<ScanPoses::Motion> next(const StampedScan& sweep) {
    constexpr double kHalfSweep = 0.05;  // s
    for (; record_ < records_.size() && records_[record_].time <= sweep.time + kHalfSweep; ++record_)
      add(records_[record_]);
    const auto pose = filter_.pose_at(sweep.time);
    ++(pose ? posed_ : left_out_);
    if (!pose) return std::nullopt;
    return ScanPoses::Motion{pose->T_world_sensor, pose->twist};
  }

  void finish(Report& report) const {
    if (posed_ == 0) throw Error("no scan lies near an OXTS record in time: give --poses");
    if (left_out_ > 0)
      report.warnings.push_back(std::to_string(left_out_) + " scans have no OXTS record, and were left out");
    if (const auto state = filter_.state(); state && state->recoveries > 0)
      report.warnings.emplace_back("the OXTS positions jump, and tracks may break there");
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
  std::size_t posed_ = 0;
  std::size_t left_out_ = 0;
};

class LidarMotion {
 public:
  explicit LidarMotion(const LidarOdometryOptions& options) : odometry_(options) {}

  std::optional<ScanPoses::Motion> next(const StampedScan& sweep) {
    const LidarOdometryResult& result = odometry_.add_scan(sweep.time, sweep.scan);
    ++scans_;
    if (result.tracking()) ++aligned_;
    const bool guessed = !result.tracking() && result.status != LidarOdometryStatus::started;
    if (guessed) ++guessed_;
    return ScanPoses::Motion{result.T_world_sensor, result.twist, guessed};
  }

  void finish(Report& report) const {
    if (scans_ > 1 && aligned_ == 0) report.trustworthy = false;
    if (guessed_ == 0) return;
    report.warnings.push_back(std::to_string(guessed_) +
                              " scans could not be aligned, so their poses and speeds are guesses");
  }

 private:
  LidarOdometry odometry_;
  std::size_t scans_ = 0;
  std::size_t aligned_ = 0;
  std::size_t guessed_ = 0;
};

template <class Source, class... Args>
EgoMotion motion_from(const char* name, Args&&... args) {
  const auto source = std::make_shared<Source>(std::forward<Args>(args)...);
  return {name, [source](const StampedScan& sweep) { return source->next(sweep); },
          [source](Report& report) { source->finish(report); }};
}

}  // namespace

EgoMotion ego_motion_of(const DriveReader& drive, const Arguments& arguments, Report& report) {
  if (arguments.has("--poses")) return motion_from<FileMotion>("file", arguments);
  if (std::vector<InsRecord> records = drive.read_ins_records(); !records.empty()) {
    const auto& given = arguments.config->T_imu_sensor;
    const auto T_sensor_imu = given ? std::optional<Pose3>(given->inverse()) : drive.read_T_sensor_imu();
    GnssLog log = to_gnss_log(records, arguments.config->gnss);
    if (T_sensor_imu && !log.fixes.empty()) {
      EgoFilterOptions options = arguments.config->ego_filter;
      options.T_imu_sensor = T_sensor_imu->inverse();
      return motion_from<InsMotion>("ins", std::move(records), std::move(log.fixes), options);
    }
    report.warnings.push_back(std::string("the OXTS records are not used: ") +
                              (T_sensor_imu ? "they hold no fix" : "calib_imu_to_velo.txt is missing"));
  }
  return motion_from<LidarMotion>("lidar", arguments.config->lidar_odometry);
}

}  // namespace waymark::cli
