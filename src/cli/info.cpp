#include <cmath>
#include <limits>

#include <waymark/io/cloud_file.hpp>
#include <waymark/io/trajectory_file.hpp>
#include <waymark/landmark_io/exchange.hpp>
#include <waymark/landmark_io/map_file.hpp>
#include <waymark/mapping/trajectory_metrics.hpp>
#include <waymark/offline/file_kind.hpp>

#include "cli/command.hpp"
#include "cli/map_output.hpp"

namespace waymark::cli {
namespace {

namespace fs = std::filesystem;

/// The lowest and highest of each coordinate.
template <int Dimensions>
class Extent {
 public:
  using Position = Eigen::Matrix<double, Dimensions, 1, Eigen::DontAlign>;

  void add(const Position& position) {
    min_ = min_.cwiseMin(position);
    max_ = max_.cwiseMax(position);
  }

  void describe(Report& report) const {
    std::vector<JsonText> min;
    std::vector<JsonText> max;
    for (int i = 0; i < Dimensions && min_[i] <= max_[i]; ++i) {
      min.emplace_back(min_[i]);
      max.emplace_back(max_[i]);
      report.summary +=
          std::string("\n") + "xyz"[i] + " from " + fixed(min_[i], 3) + " to " + fixed(max_[i], 3);
    }
    report.json.emplace_back("min", min.empty() ? JsonText() : JsonText::list(min));
    report.json.emplace_back("max", max.empty() ? JsonText() : JsonText::list(max));
  }

 private:
  Position min_ = Position::Constant(std::numeric_limits<double>::infinity());
  Position max_ = -min_;
};

Report cloud_info(const fs::path& path) {
  CloudReader reader(path);
  Cloud chunk;
  Extent<3> extent;
  std::size_t finite = 0;
  std::size_t others = 0;
  bool echoes = false;
  while (reader.next(chunk)) {
    for (const CloudPoint& point : chunk) {
      const bool is_finite = std::isfinite(point.x) && std::isfinite(point.y) && std::isfinite(point.z);
      ++(is_finite ? finite : others);
      if (is_finite) extent.add({point.x, point.y, point.z});
      echoes |= point.echo != 0;
    }
  }
  Report report;
  report.summary = "a cloud of " + std::to_string(finite) + " points";
  if (others > 0) report.summary += ", and " + std::to_string(others) + " that are not finite";
  if (!reader.crs().empty()) report.summary += ", in " + reader.crs();
  report.summary += "\nfields x y z";
  std::vector<JsonText> fields = {"x", "y", "z"};
  const PointFields has = chunk.fields;
  for (const auto& [name, present] :
       {std::pair("intensity", has.intensity), {"ring", has.ring}, {"time", has.time}, {"return", echoes}}) {
    if (!present) continue;
    fields.emplace_back(name);
    report.summary.append(" ").append(name);
  }
  report.json = {{"kind", "cloud"},
                 {"points", finite},
                 {"dropped_points", others},
                 {"fields", JsonText::list(fields)},
                 {"crs", reader.crs().empty() ? JsonText() : reader.crs()}};
  extent.describe(report);
  return report;
}

Report trajectory_info(const fs::path& path) {
  const auto [format, poses] = read_pose_file(path);
  const bool timed = format == TrajectoryFormat::tum;
  Extent<3> extent;
  for (const StampedPose& pose : poses) extent.add(pose.T_world_sensor.translation());
  const double length = path_length(poses);
  Report report;
  report.json = {{"kind", "trajectory"},
                 {"format", timed ? "tum" : "kitti"},
                 {"poses", poses.size()},
                 {"length", length},
                 {"start", timed ? poses.front().time : JsonText()},
                 {"end", timed ? poses.back().time : JsonText()}};
  report.summary =
      "a trajectory of " + std::to_string(poses.size()) + " poses over " + fixed(length, 1) + " m, in " +
      (timed ? "TUM format\ntime from " + fixed(poses.front().time, 3) + " to " + fixed(poses.back().time, 3)
             : "KITTI format, without times");
  extent.describe(report);
  return report;
}

Report map_info(const LandmarkMap& map) {
  Report report;
  report.json = {{"kind", "map"}};
  describe_map(map, report);
  report.summary = "a map: " + report.summary;
  Extent<2> extent;
  for (const Landmark& landmark : map.landmarks()) {
    const Vector2 half =
        landmark.tangent() * (landmark.kind == LandmarkKind::wall ? landmark.length / 2.0 : 0.0);
    extent.add(landmark.position - half);
    extent.add(landmark.position + half);
  }
  if (map.empty()) {
    for (const Surfel& surfel : map.surfaces().surfels()) extent.add(surfel.position.head<2>());
  }
  extent.describe(report);
  return report;
}

Report run_info(const Arguments& arguments) {
  const fs::path path = arguments.path("FILE");
  const FileKind kind = guess_file_kind(path);
  if (kind == FileKind::drive)
    throw Error(path.string() +
                ": info takes one cloud, map or trajectory; convert counts a drive's scans and writes them "
                "as clouds");
  if (kind == FileKind::map) return map_info(read_landmark_map(path));
  if (kind == FileKind::landmarks) return map_info(import_landmarks(path));
  if (kind == FileKind::trajectory) return trajectory_info(path);
  return cloud_info(path);
}

}  // namespace

Command info_command() {
  return {"info",
          "Say what a cloud, map or trajectory holds",
          {{"FILE", "", Role::input, Need::required, "A cloud, a map, or poses in TUM or KITTI format"}},
          run_info};
}

}  // namespace waymark::cli
