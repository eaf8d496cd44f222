#include <waymark/config/configuration.hpp>
#include <waymark/filter/voxel_filter.hpp>
#include <waymark/ground/up_direction.hpp>
#include <waymark/io/cloud_file.hpp>
#include <waymark/landmark_io/map_file.hpp>
#include <waymark/landmarks/extractor.hpp>
#include <waymark/landmarks/leveller.hpp>
#include <waymark/matching/cluster_match.hpp>
#include <waymark/registration/surface_matcher.hpp>

#include "cli/command.hpp"
#include "cli/near.hpp"

namespace waymark::cli {
namespace {

/// The same match with the pose that the map's surfaces give, if they give one.
std::optional<LandmarkMatch> located_by_surfaces(LandmarkMatch match, CloudView scan, const Vector3& up,
                                                 const SurfaceMap& map, const SearchRegion& region,
                                                 const SurfaceMatcherOptions& options) {
  if (map.empty()) return std::nullopt;
  const SurfaceMatch found =
      SurfaceMatcher(map, options)
          .search(VoxelFilter({map.voxel_size() / 4.0}).filter(scan).cloud, up, region);
  if (!found.accepted()) return std::nullopt;
  Pose3 level = found.T_map_sensor;
  level.linear() = level.linear() * levelling(up).transpose();
  match.status = MatchStatus::accepted;
  match.T_map_sensor = to_pose2(level);
  match.covariance =
      Vector3(found.covariance(0, 0), found.covariance(1, 1), found.covariance(5, 5)).asDiagonal();
  match.pairs.clear();
  match.support = found.overlap;
  match.rival_support = found.overlap * found.rival_ratio;
  return match;
}

Report run_locate(const Arguments& arguments) {
  SearchRegion region;
  if (const auto near = near_from(arguments)) region = SearchRegion::near(*near);
  const LandmarkMap map = read_landmark_map(arguments.path("--map"));
  const Cloud scan = read_cloud(arguments.path("SCAN"));
  LandmarkExtractor extractor(arguments.config->extractor);
  Leveller leveller;
  ClusterMatcher matcher(arguments.config->matcher);
  const Vector3 up = UpEstimator().estimate(scan).up;
  const Sightings& sightings = leveller.extract(extractor, scan, up);
  const LandmarkMatch& by_landmarks = matcher.match(sightings, map, region);
  const auto by_surfaces = by_landmarks.accepted()
                               ? std::nullopt
                               : located_by_surfaces(by_landmarks, scan, up, map.surfaces(), region,
                                                     arguments.config->surface_matcher);
  const LandmarkMatch& match = by_surfaces ? *by_surfaces : by_landmarks;

  const Pose2& pose = match.T_map_sensor;
  const auto if_accepted = [&](double value) { return match.accepted() ? value : JsonText(); };
  Report report;
  warn_if_off_the_map(arguments, map, report);
  report.trustworthy = match.accepted();
  report.json = {{"accepted", match.accepted()},
                 {"status", to_string(match.status)},
                 {"x", if_accepted(pose.x)},
                 {"y", if_accepted(pose.y)},
                 {"yaw", if_accepted(pose.yaw)},
                 {"sigma_x", if_accepted(std::sqrt(match.covariance(0, 0)))},
                 {"sigma_y", if_accepted(std::sqrt(match.covariance(1, 1)))},
                 {"sigma_yaw", if_accepted(std::sqrt(match.covariance(2, 2)))},
                 {"sightings", sightings.landmarks.size()},
                 {"pairs", match.pairs.size()},
                 {"support", match.support},
                 {"rival_support", match.rival_support}};
  report.summary = match.accepted() ? "x " + fixed(pose.x, 3) + " m, y " + fixed(pose.y, 3) + " m, yaw " +
                                          fixed(pose.yaw, 4) + " rad"
                                    : std::string("not located: ") + to_string(match.status);
  report.summary += by_surfaces ? " (by the map's surfaces)"
                                : " (" + std::to_string(match.pairs.size()) + " of " +
                                      std::to_string(sightings.landmarks.size()) + " landmarks fit)";
  return report;
}

}  // namespace

Command locate_command() {
  return {
      "locate",
      "Find where in a map one scan was taken",
      {{"SCAN", "", Role::input, Need::required, "One sweep, in the sensor's frame"},
       {"--map", "MAP", Role::input, Need::required, "The landmark map"},
       {"--near", "X,Y", Role::value, Need::optional, "A position good to about 10 m (default: anywhere)"}},
      run_locate};
}

}  // namespace waymark::cli
