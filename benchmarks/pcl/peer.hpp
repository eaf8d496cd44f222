#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <vector>

/// PCL behind plain types. Its headers are slow to compile, so only peer.cpp sees them, and it sees nothing
/// of waymark.
namespace peer {

using Point = std::array<float, 3>;
using Indices = std::vector<int>;
using Transform = std::array<double, 16>;  ///< Column by column.
using Signature = std::array<float, 308>;

/// A cloud in PCL's own layout, so that no conversion is timed.
struct Cloud;
using CloudPtr = std::shared_ptr<const Cloud>;

CloudPtr make_cloud(const std::vector<Point>& points);
std::size_t size_of(const CloudPtr& cloud);

/// VoxelGrid.
CloudPtr voxel_grid(const CloudPtr& cloud, float leaf);

/// SACSegmentation of a plane by RANSAC, with at most 100 iterations. Returns the inliers.
Indices ransac_plane(const CloudPtr& cloud, double threshold);

/// EuclideanClusterExtraction.
std::vector<Indices> euclidean_clusters(const CloudPtr& cloud, double tolerance, int min_points);

/// NormalEstimation from the nearest `neighbours`, then VFHEstimation.
Signature normals_and_vfh(const CloudPtr& cluster, int neighbours);

/// NormalDistributionsTransform with 1 m cells. The constructor builds them.
class Ndt {
 public:
  explicit Ndt(const CloudPtr& target);
  Transform align(const CloudPtr& source, const Transform& guess);
  int iterations() const;

 private:
  struct Solver;
  std::shared_ptr<Solver> solver_;
};

}  // namespace peer
