#include <utility>

#include <waymark/offline/tracking.hpp>
#include <waymark/tracking/tracker.hpp>

#include "io/text.hpp"
#include "offline/passes.hpp"

namespace waymark {
namespace {

template <class Associator>
DriveTracking track_with(Associator associator, DriveReader& drive, DriveMotion& motion,
                         const std::function<void(const TrackedScan&)>& on_tracks,
                         const Configuration& config, const ReplayHooks& hooks) {
  BasicTracker<Associator> tracker(config.tracker, std::move(associator), make_segmenter(config));
  DriveTracking run;
  const auto add = [&](std::size_t index, const StampedScan& sweep) {
    ++run.scans;
    const std::optional<ScanMotion> ego = motion.next(sweep);
    if (!ego) {
      if (hooks.page != nullptr) hooks.page->add_skipped(sweep.time, report::SkipReason::no_pose);
      return;
    }
    const report::Stopwatch watch;
    const TrackingResult& objects = tracker.add_scan(sweep.time, sweep.scan, ego->T_world_sensor, ego->twist);
    if (hooks.page != nullptr)
      hooks.page->add_tracks(sweep.scan, ego->T_world_sensor, ego->guessed, objects, watch.milliseconds());
    if (on_tracks) on_tracks({index, sweep, *ego, objects});
    ++run.scans_used;
  };
  run.scans_out_of_order = detail::for_each_scan_in_order(drive, hooks, add);
  run.scans += run.scans_out_of_order;
  return run;
}

void append_cells(std::string& row, std::initializer_list<double> values) {
  constexpr int kDecimals = 3;  // millimetres
  for (const double value : values) detail::append_fixed(row += ',', value, kDecimals);
}

}  // namespace

DriveTracking track_drive(DriveReader& drive, DriveMotion& motion,
                          const std::function<void(const TrackedScan&)>& on_tracks,
                          const Configuration& config, const ReplayHooks& hooks) {
  if (config.association == AssociatorKind::global)
    return track_with(GlobalAssociator(config.global_associator), drive, motion, on_tracks, config, hooks);
  return track_with(HistogramAssociator(config.histogram_associator), drive, motion, on_tracks, config,
                    hooks);
}

TrackTableWriter::TrackTableWriter(const std::filesystem::path& path) : file_(path) {
  file_.write(
      "frame,time,id,x,y,z,yaw,vx,vy,length,width,height,confidence,moving,sensor_x,sensor_y,sensor_z\n");
}

void TrackTableWriter::add(std::size_t frame, const TrackingResult& objects, const Pose3& T_world_sensor) {
  constexpr int kTimeDecimals = 6;
  const std::string start = std::to_string(frame) + ',' + detail::fixed(objects.time, kTimeDecimals);
  const Pose3 T_sensor_world = T_world_sensor.inverse();
  text_.clear();
  for (const Track& track : objects.tracks) {
    const OrientedBox& box = track.box;
    const Vector3 seen = T_sensor_world * box.centre;
    text_.append(start).append(",").append(std::to_string(track.id));
    append_cells(text_, {box.centre.x(), box.centre.y(), box.centre.z(), box.yaw, track.velocity.x(),
                         track.velocity.y(), box.length, box.width, box.height, track.confidence});
    text_ += track.moving ? ",1" : ",0";
    append_cells(text_, {seen.x(), seen.y(), seen.z()});
    text_ += '\n';
  }
  file_.write(text_);
  rows_ += objects.tracks.size();
}

}  // namespace waymark
