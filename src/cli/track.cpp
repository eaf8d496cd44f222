#include <waymark/config/configuration.hpp>
#include <waymark/tracking/tracker.hpp>

#include "cli/drive_input.hpp"
#include "cli/ego_motion.hpp"
#include "cli/progress.hpp"
#include "cli/report_page.hpp"
#include "cli/track_outputs.hpp"
#include "io/file.hpp"
#include "io/output_file.hpp"
#include "io/text.hpp"

namespace waymark::cli {
namespace {

/// The CSV, written scan by scan.
class TrackTable {
 public:
  explicit TrackTable(const std::filesystem::path& path) : file_(path) {
    file_.write(
        "frame,time,id,x,y,z,yaw,vx,vy,length,width,height,confidence,moving,sensor_x,sensor_y,sensor_z\n");
  }

  void add(std::size_t frame, const TrackingResult& result, const Pose3& T_world_sensor) {
    constexpr int kTimeDecimals = 6;
    const std::string start = std::to_string(frame) + ',' + fixed(result.time, kTimeDecimals);
    const Pose3 T_sensor_world = T_world_sensor.inverse();
    text_.clear();
    for (const Track& track : result.tracks) {
      const OrientedBox& box = track.box;
      const Vector3 seen = T_sensor_world * box.centre;
      text_.append(start).append(",").append(std::to_string(track.id));
      append({box.centre.x(), box.centre.y(), box.centre.z(), box.yaw, track.velocity.x(), track.velocity.y(),
              box.length, box.width, box.height, track.confidence});
      text_ += track.moving ? ",1" : ",0";
      append({seen.x(), seen.y(), seen.z()});
      text_ += '\n';
    }
    file_.write(text_);
    rows_ += result.tracks.size();
  }

  void commit() { file_.commit(); }
  std::size_t rows() const { return rows_; }

 private:
  void append(std::initializer_list<double> values) {
    constexpr int kDecimals = 3;
    for (const double value : values) {
      text_ += ',';
      detail::append_fixed(text_, value, kDecimals);
    }
  }

  detail::OutputFile file_;
  std::string text_;
  std::size_t rows_ = 0;
};

template <class Associator>
Report track_with(const Arguments& arguments, Associator associator) {
  Report report;
  OccupancyOutput occupancy(arguments);
  SuperFrameOutput super_frames(arguments);
  Drive drive = open_drive(arguments);
  const EgoMotion ego = ego_motion_of(drive, arguments, report);
  BasicTracker<Associator> tracker(arguments.config->tracker, std::move(associator),
                                   make_segmenter(*arguments.config));
  TrackTable table(arguments.path("--output"));
  std::size_t scans = 0;
  std::size_t scans_used = 0;
  TimeOrder order;
  Progress progress(drive);
  if (detail::is_standard_output(arguments.path("--output"))) progress.give_way_to_output();
  for (StampedScan sweep; drive.next(sweep); ++scans, progress.advance()) {
    if (!order.admits(sweep.time)) continue;
    const auto motion = ego.next(sweep);
    if (!motion) {
      report::record_skipped(current_page(), sweep.time, "no pose", report::kNoPoseGiven);
      continue;
    }
    const report::Stopwatch watch;
    const TrackingResult& result =
        tracker.add_scan(sweep.time, sweep.scan, motion->T_world_sensor, motion->twist);
    report::record_tracks(current_page(), sweep.scan, motion->T_world_sensor, motion->guessed, result, watch);
    table.add(scans, result, motion->T_world_sensor);
    occupancy.add(sweep.scan, motion->T_world_sensor, result, motion->twist);
    super_frames.add(result);
    ++scans_used;
  }
  ego.finish(report);
  order.warn(drive, report);
  warn_about_capture(drive, report);
  report.json = {
      {"scans", scans}, {"scans_used", scans_used}, {"rows", table.rows()}, {"pose_source", ego.source}};
  if (!report.trustworthy) {
    report.summary = "the sensor's motion could not be found from the scans: give --poses";
    return report;
  }
  occupancy.commit(report);
  super_frames.commit(report);
  table.commit();
  report.summary = std::to_string(table.rows()) + " rows for " + std::to_string(scans_used) + " of " +
                   std::to_string(scans) + " scans; poses: " + ego.source;
  return report;
}

Report run_track(const Arguments& arguments) {
  const Configuration& config = *arguments.config;
  return config.association == AssociatorKind::global
             ? track_with(arguments, GlobalAssociator(config.global_associator))
             : track_with(arguments, HistogramAssociator(config.histogram_associator));
}

}  // namespace

Command track_command() {
  return {"track", "Follow the objects around the sensor through a drive",
          with_capture_options(
              {{"DRIVE", "", Role::input, Need::required,
                "A folder of clouds, a KITTI drive or a packet capture"},
               {"--poses", "TUM", Role::input, Need::optional,
                "The sensor's poses; by default from the drive's OXTS records, or else from its scans"},
               {"--association", "NAME", Role::value, Need::optional,
                "How tracks find their objects: global (the default) or histogram"},
               {"--output", "CSV", Role::output, Need::required, "A row for each track and scan"},
               {"--occupancy", "FILE.bt", Role::output, Need::optional, "An OctoMap of what stands still"},
               {"--super-frames", "FILE", Role::output, Need::optional,
                "Messages with the confident objects, two a second"}}),
          run_track};
}

}  // namespace waymark::cli
