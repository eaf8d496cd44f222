#pragma once

#include <optional>

#include <waymark/config/configuration.hpp>
#include <waymark/core/error.hpp>
#include <waymark/io/output_file.hpp>
#include <waymark/occupancy/occupancy_map.hpp>
#include <waymark/tracking/super_frame.hpp>

#include "cli/command.hpp"

// What `track` can write beside its table. Each does nothing unless its option is given.
namespace waymark::cli {

class SuperFrameOutput {
 public:
  explicit SuperFrameOutput(const Arguments& arguments) : encoder_(arguments.config->super_frames) {
    if (arguments.has("--super-frames")) file_.emplace(arguments.path("--super-frames"));
  }

  void add(const TrackingResult& objects) {
    if (!file_) return;
    if (const auto message = encoder_.add(objects)) {
      file_->write(*message);
      ++messages_;
    }
  }

  void commit(Report& report) {
    if (!file_) return;
    file_->commit();
    report.json.emplace_back("super_frames", messages_);
  }

 private:
  std::optional<OutputFile> file_;
  SuperFrameEncoder encoder_;
  std::size_t messages_ = 0;
};

#if WAYMARK_HAS_OCCUPANCY

class OccupancyOutput {
 public:
  explicit OccupancyOutput(const Arguments& arguments) {
    if (!arguments.has("--occupancy")) return;
    path_ = arguments.path("--occupancy");
    map_.emplace(arguments.config->occupancy);
  }

  void add(CloudView scan, const Pose3& T_world_sensor, const TrackingResult& objects,
           const std::optional<Twist>& velocity) {
    if (map_) outside_ += map_->add_scan(scan, T_world_sensor, objects, velocity).outside_points;
  }

  void commit(Report& report) const {
    if (!map_) return;
    map_->save(path_);
    if (outside_ == 0) return;
    report.warnings.push_back(
        std::to_string(outside_) +
        " points lie beyond the occupancy map, which reaches 32,768 cells from its origin");
  }

 private:
  std::filesystem::path path_;
  std::optional<OccupancyMap> map_;
  std::size_t outside_ = 0;
};

#else

struct OccupancyOutput {
  explicit OccupancyOutput(const Arguments& arguments) {
    if (!arguments.has("--occupancy")) return;
    throw Error(
        "--occupancy: this waymark was built without OctoMap; install liboctomap-dev and build it again with "
        "WAYMARK_WITH_OCTOMAP=ON");
  }
  void add(CloudView, const Pose3&, const TrackingResult&, const std::optional<Twist>&) {}
  void commit(Report&) const {}
};

#endif

}  // namespace waymark::cli
