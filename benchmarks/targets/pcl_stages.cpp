#include <map>
#include <utility>

#include <waymark/descriptors/vfh.hpp>
#include <waymark/filter/subset.hpp>
#include <waymark/filter/voxel_filter.hpp>
#include <waymark/ground/plane_ground.hpp>
#include <waymark/segmentation/dbscan.hpp>
#include <waymark/segmentation/flood_fill.hpp>
#include <waymark/segmentation/segmenter.hpp>

#include "targets/drive.hpp"
#include "targets/race.hpp"

// Before each timed call, our stage takes the scan before, as it would have on a vehicle.
namespace waymark::bench {
namespace {

Row voxel_row() {
  VoxelFilter filter({kLeaf});
  Race race;
  std::size_t theirs = 0, ours = 0;
  for (const std::size_t i : spread_scans(kManyScans)) {
    const peer::CloudPtr cloud = to_pcl(scan_at(i));
    race.pcl([&] { theirs += peer::size_of(peer::voxel_grid(cloud, kLeaf)); });
    filter.filter(scan_at(i - 1));
    race.ours([&] { ours += filter.filter(scan_at(i)).cloud.size(); });
  }
  return race.row(4, std::to_string(ours) + " voxels; PCL " + std::to_string(theirs), ours == theirs);
}

template <class Ground>
Row ground_row() {
  constexpr double kLeastF1 = 0.9;  // a street is only roughly a plane
  Ground ground;
  Race race;
  std::vector<double> scores;
  for (const std::size_t i : spread_scans(kFewScans)) {
    const peer::CloudPtr cloud = to_pcl(scan_at(i));
    peer::Indices inliers;
    race.pcl([&] { inliers = peer::ransac_plane(cloud, kPlaneDistance); });
    ground.segment(scan_at(i - 1));
    const std::vector<PointClass>* classes = nullptr;
    race.ours([&] { classes = &ground.segment(scan_at(i)).classes; });

    std::size_t both = 0;
    for (const int index : inliers) both += (*classes)[index] == PointClass::ground ? 1 : 0;
    const auto ours = std::count(classes->begin(), classes->end(), PointClass::ground);
    scores.push_back(share_of(2 * both, inliers.size() + ours));
  }
  const double f1 = median(scores);
  return race.row(25, "F1 of " + fixed(f1, 3) + " against PCL's ground", f1 >= kLeastF1);
}

/// The share of points that lie in the best counterpart of their cluster, from the side where that is less.
/// It is 1 only for equal partitions. A point in no cluster is a cluster of its own.
double agreement(const Clusters& ours, const std::vector<peer::Indices>& theirs) {
  std::vector<std::size_t> best_of_ours(ours.size() + 1);
  std::size_t from_theirs = 0, from_ours = 0;
  for (const peer::Indices& cluster : theirs) {
    std::map<std::uint32_t, std::size_t> shared;
    for (const int index : cluster) ++shared[ours.labels[index]];
    from_ours += std::exchange(shared[0], 0);
    std::size_t best = 1;
    for (const auto& [label, count] : shared) {
      best = std::max(best, count);
      best_of_ours[label] = std::max(best_of_ours[label], count);
    }
    from_theirs += best;
  }
  for (const std::size_t count : best_of_ours) from_ours += count;
  return share_of(std::min(from_theirs, from_ours), ours.labels.size());
}

template <class Clusterer>
Row cluster_row(Clusterer clusterer, double target, double least_agreement) {
  GridGround ground;
  Race race;
  std::vector<double> scores;
  for (const std::size_t i : spread_scans(kFewScans)) {
    const Scan before = without_ground(scan_at(i - 1), ground.segment(scan_at(i - 1)));
    const Scan obstacles = without_ground(scan_at(i), ground.segment(scan_at(i)));
    const peer::CloudPtr cloud = to_pcl(obstacles);
    std::vector<peer::Indices> theirs;
    race.pcl([&] { theirs = peer::euclidean_clusters(cloud, kClusterRadius, 1); });
    clusterer.cluster(before);
    const Clusters* ours = nullptr;
    race.ours([&] { ours = &clusterer.cluster(obstacles); });
    scores.push_back(agreement(*ours, theirs));
  }
  if (least_agreement == 1.0) {
    const std::size_t equal = std::count(scores.begin(), scores.end(), 1.0);
    return race.row(
        target,
        "PCL's partition in " + std::to_string(equal) + " of " + std::to_string(scores.size()) + " scans",
        equal == scores.size());
  }
  const double score = median(scores);
  return race.row(target, percent(score) + " of points grouped as by PCL", score >= least_agreement);
}

Row vfh_row() {
  constexpr double kMostDistance = 0.01;  // of a range from 0 to 1
  Segmenter segmenter;
  VfhEstimator estimator({VfhVariant::pcl_1_13, {kNormalNeighbours}});
  Race race;
  std::vector<double> distances;
  for (const std::size_t i : spread_scans(kFewScans)) {
    const Clusters& clusters = segmenter.segment(scan_at(i)).clusters;
    const std::vector<peer::CloudPtr> clouds = to_pcl(scan_at(i), clusters);
    std::vector<Vfh> theirs(clusters.size()), ours(clusters.size());
    race.pcl([&] {
      for (std::size_t k = 0; k < clouds.size(); ++k)
        theirs[k] = peer::normals_and_vfh(clouds[k], kNormalNeighbours);
    });
    race.ours([&] {
      for (std::size_t k = 0; k < clusters.size(); ++k)
        ours[k] = estimator.describe(CloudSubset(scan_at(i), clusters.indices_of(clusters[k])));
    });
    for (std::size_t k = 0; k < clusters.size(); ++k)
      distances.push_back(chi_squared_distance(ours[k], theirs[k]));
  }
  const double distance = percentile(distances, 0.75);
  return race.row(4, "chi-squared distance to PCL's: upper quartile " + fixed(distance, 4),
                  distance <= kMostDistance);
}

}  // namespace

std::vector<peer::CloudPtr> to_pcl(const Scan& scan, const Clusters& clusters) {
  std::vector<peer::CloudPtr> clouds;
  clouds.reserve(clusters.size());
  for (const Cluster& cluster : clusters)
    clouds.push_back(to_pcl(CloudSubset(scan, clusters.indices_of(cluster))));
  return clouds;
}

void add_pcl_stage_rows(const Table& table) {
  // The grids draw the line between objects by other rules than a radius, so they agree only broadly.
  constexpr double kGridAgreement = 0.8;
  table.add("voxel", voxel_row);
  table.add("ground_ransac", ground_row<PlaneGround>);
  table.add("ground_grid", ground_row<GridGround>);
  table.add("dbscan", [] { return cluster_row(Dbscan({kClusterRadius}), 25, 0.95); });
  table.add("dbscan_euclidean", [] { return cluster_row(Dbscan({kClusterRadius, 1}), 25, 1.0); });
  table.add("flood_fill", [] { return cluster_row(FloodFillClusterer(), 100, kGridAgreement); });
  table.add("two_level", [] { return cluster_row(TwoLevelClusterer(), 100, kGridAgreement); });
  table.add("vfh", vfh_row);
}

}  // namespace waymark::bench
