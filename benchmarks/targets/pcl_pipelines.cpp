#include <waymark/filter/voxel_filter.hpp>
#include <waymark/registration/lidar_odometry.hpp>
#include <waymark/registration/ndt.hpp>
#include <waymark/registration/registrar.hpp>
#include <waymark/tracking/tracker.hpp>

#include "targets/drive.hpp"
#include "targets/race.hpp"

namespace waymark::bench {
namespace {

constexpr double kNoPose = INFINITY;  // the error of a refusal

Pose3 align_by_pcl(peer::Ndt& ndt, const peer::CloudPtr& source, const Pose3& guess) {
  peer::Transform numbers;
  std::copy_n(guess.data(), numbers.size(), numbers.begin());
  numbers = ndt.align(source, numbers);
  Pose3 found;
  std::copy(numbers.begin(), numbers.end(), found.data());
  return found;
}

Scan moved(Scan scan, const Pose3& T_new_old) {
  for (ScanPoint& p : scan) {
    const Eigen::Vector3f q = (T_new_old * Vector3(p.x, p.y, p.z)).cast<float>();
    p.x = q.x();
    p.y = q.y();
    p.z = q.z();
  }
  return scan;
}

Cloud thinned_scan(std::size_t index) { return VoxelFilter({kLeaf}).filter(scan_at(index)).cloud; }

/// T_before_scan.
Pose3 step_to(std::size_t index) { return pose_at(index - 1).inverse() * pose_at(index); }

double level_distance(const Pose2& a, const Pose3& b) {
  return (a.translation() - b.translation().head<2>()).norm();
}

double level_distance(const Pose3& a, const Pose3& b) { return level_distance(to_pose2(a), b); }

/// A race in which both sides find a position.
struct PoseRace : Race {
  Row pose_row(double target) const {
    constexpr double kSlack = 0.02;  // m: the reference is no better
    const double ours = median(our_errors), theirs = median(pcl_errors);
    const auto refused = std::count(our_errors.begin(), our_errors.end(), kNoPose);
    std::string check = "off by " + fixed(100 * ours, 1) + " cm; PCL " + fixed(100 * theirs, 1) + " cm";
    if (refused > 0) check += "; " + std::to_string(refused) + " refused";
    return row(target, check, ours <= theirs + kSlack && refused == 0);
  }

  /// PCL builds its cells from the scan before, and aligns this one from an identity guess.
  void pcl_on_neighbour(std::size_t index) {
    const peer::CloudPtr target = to_pcl(thinned_scan(index - 1)), source = to_pcl(thinned_scan(index));
    Pose3 found;
    pcl([&] {
      peer::Ndt ndt(target);
      found = align_by_pcl(ndt, source, Pose3::Identity());
    });
    pcl_errors.push_back(level_distance(found, step_to(index)));
  }

  /// PCL aligns the scan, thinned to 1 m beforehand, to its map of the even scans.
  void pcl_on_map(std::size_t index) {
    static peer::Ndt ndt = [] {
      Scan map;
      for (std::size_t i = 0; i < drive_scans().size(); i += 2) {
        for (const CloudPoint& p : thinned_scan(i)) {
          const Eigen::Vector3f q = (pose_at(i) * Vector3(p.x, p.y, p.z)).cast<float>();
          map.points.push_back({q.x(), q.y(), q.z()});
        }
      }
      return peer::Ndt(to_pcl(map));
    }();
    const peer::CloudPtr source = peer::voxel_grid(to_pcl(scan_at(index)), 1.0F);
    const Pose3 guess = predicted_pose(index);
    // The first call builds a tree of the whole map. A median does not see it.
    Pose3 found;
    pcl([&] { found = align_by_pcl(ndt, source, guess); });
    pcl_errors.push_back(level_distance(found, pose_at(index)));
  }

  std::vector<double> pcl_errors, our_errors;
};

Row ndt_row() {
  NdtTarget cells(thinned_scan(0));
  Ndt ndt;
  ndt.align(thinned_scan(1), cells);
  PoseRace race;
  for (const std::size_t i : spread_scans(kFewScans)) {
    race.pcl_on_neighbour(i);
    const Cloud target = thinned_scan(i - 1), source = thinned_scan(i);
    Pose3 found;
    race.ours([&] {
      cells.clear();
      cells.add(target);
      found = ndt.align(source, cells).T_target_source;
    });
    race.our_errors.push_back(level_distance(found, step_to(i)));
  }
  return race.pose_row(30);
}

/// Ours gets whole scans, one of them turned. PCL gets them thinned and not turned.
Row registration_row() {
  Registrar registrar;
  PoseRace race;
  for (const std::size_t i : spread_scans(kFewScans)) {
    race.pcl_on_neighbour(i);
    const Scan source = moved(scan_at(i), to_pose3(Pose2{0.0, 0.0, static_cast<double>(i)}));
    registrar.align(scan_at(i - 1), scan_at(i - 2));
    const RegistrationResult* found = nullptr;
    race.ours([&] { found = &registrar.align(source, scan_at(i - 1)); });
    race.our_errors.push_back(found->accepted() ? level_distance(found->T_target_source, step_to(i))
                                                : kNoPose);
  }
  return race.pose_row(10);
}

Row localization_row() {
  Localizer localizer = started_localizer();
  PoseRace race;
  std::size_t next = 1;
  for (const std::size_t i : spread_scans(kManyScans)) {
    race.pcl_on_map(i);
    for (; next < i; next += 2) localize(localizer, next);
    const LocalizationResult* found = nullptr;
    race.ours([&] { found = &localize(localizer, i); });
    next += 2;
    race.our_errors.push_back(found->pose ? level_distance(found->pose->T_map_sensor, pose_at(i)) : kNoPose);
  }
  return race.pose_row(10);
}

Row cluster_match_row() {
  constexpr double kRadius = 1.0;     // m around the guess that PCL gets
  constexpr double kYawRange = 0.15;  // rad: at a bend, the guess is up to 0.1 off
  LandmarkExtractor extractor;
  ClusterMatcher matcher;
  const LandmarkMap& map = drive_map();
  const auto region = [&](std::size_t i) {
    return SearchRegion{to_pose2(predicted_pose(i)), kRadius, kYawRange};
  };
  PoseRace race;
  for (const std::size_t i : spread_scans(kManyScans)) {
    race.pcl_on_map(i);
    matcher.match(extractor.extract(scan_at(i - 2)), map, region(i - 2));
    const Sightings& sightings = extractor.extract(scan_at(i));
    const SearchRegion near = region(i);
    const LandmarkMatch* found = nullptr;
    race.ours([&] { found = &matcher.match(sightings, map, near); });
    race.our_errors.push_back(found->accepted() ? level_distance(found->T_map_sensor, pose_at(i)) : kNoPose);
  }
  return race.pose_row(200);
}

/// The reference poses are this odometry's own, so its steps are held against PCL's NDT of the two scans.
Row odometry_row() {
  constexpr double kMostApart = 0.05;  // m
  LidarOdometry odometry;
  PoseRace race;
  std::vector<double> gaps;
  std::size_t next = 0;
  for (const std::size_t i : spread_scans(kManyScans)) {
    race.pcl_on_map(i);
    for (; next < i; ++next) odometry.add_scan(time_at(next), scan_at(next));
    const LidarOdometryResult* found = nullptr;
    race.ours([&] { found = &odometry.add_scan(time_at(i), scan_at(i)); });
    ++next;
    peer::Ndt ndt(to_pcl(thinned_scan(i - 1)));
    const Pose3 step = align_by_pcl(ndt, peer::voxel_grid(to_pcl(scan_at(i)), 1.0F),
                                    pose_at(i - 1).inverse() * predicted_pose(i));
    gaps.push_back(found->tracking() ? level_distance(found->T_previous_sensor, step) : kNoPose);
  }
  const double gap = median(gaps);
  return race.row(3, "a step is " + fixed(100 * gap, 1) + " cm from PCL's", gap <= kMostApart);
}

/// The middle of a cluster, if it has the size of a road user and is well seen.
std::optional<Vector3> object_centre(const Scan& scan, const peer::Indices& cluster) {
  constexpr std::size_t kLeastPoints = 100;
  constexpr double kMostExtent = 6.0;  // m
  Eigen::AlignedBox3d bounds;
  for (const int index : cluster) bounds.extend(Vector3(scan[index].x, scan[index].y, scan[index].z));
  if (cluster.size() < kLeastPoints || bounds.sizes().norm() > kMostExtent) return std::nullopt;
  return bounds.center();
}

bool is_tracked(const Vector3& place, const TrackingResult& result) {
  return std::any_of(result.tracks.begin(), result.tracks.end(), [&](const Track& track) {
    const OrientedBox& box = track.box;
    const Vector2 local = Pose2{box.centre.x(), box.centre.y(), box.yaw}.inverse() * Vector2(place.head<2>());
    return std::abs(local.x()) < box.length / 2 + kClusterRadius &&
           std::abs(local.y()) < box.width / 2 + kClusterRadius;
  });
}

Row tracking_row() {
  constexpr double kLeastTracked = 0.9;
  Tracker tracker;
  Segmenter segmenter;
  Race race;
  std::size_t next = 0, objects = 0, tracked = 0;
  for (const std::size_t i : spread_scans(kFewScans)) {
    const Segmentation segments = segmenter.segment(scan_at(i));
    const Scan obstacles = without_ground(scan_at(i), segments.ground);
    const peer::CloudPtr whole = to_pcl(scan_at(i)), rest = to_pcl(obstacles);
    const std::vector<peer::CloudPtr> parts = to_pcl(scan_at(i), segments.clusters);
    std::vector<peer::Indices> clusters;
    race.pcl([&] {
      peer::ransac_plane(whole, kPlaneDistance);
      clusters = peer::euclidean_clusters(rest, kClusterRadius, 1);
      for (const peer::CloudPtr& part : parts) peer::normals_and_vfh(part, kNormalNeighbours);
    });
    for (; next < i; ++next) tracker.add_scan(time_at(next), scan_at(next), pose_at(next));
    race.ours([&] { tracker.add_scan(time_at(i), scan_at(i), pose_at(i)); });
    ++next;
    for (const peer::Indices& cluster : clusters) {
      const std::optional<Vector3> centre = object_centre(obstacles, cluster);
      objects += centre ? 1 : 0;
      tracked += centre && is_tracked(pose_at(i) * *centre, tracker.result()) ? 1 : 0;
    }
  }
  const double share = share_of(tracked, objects);
  return race.row(20, percent(share) + " of PCL's objects have a track", share >= kLeastTracked);
}

}  // namespace

void add_pcl_pipeline_rows(const Table& table) {
  table.add("ndt", ndt_row);
  table.add("registration", registration_row);
  table.add("localization", localization_row);
  table.add("cluster_match", cluster_match_row);
  table.add("odometry", odometry_row);
  table.add("tracking", tracking_row);
}

}  // namespace waymark::bench
