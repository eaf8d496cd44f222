#include "peer.hpp"

#include <algorithm>
#include <utility>

#include <pcl/features/normal_3d.h>
#include <pcl/features/vfh.h>
#include <pcl/filters/voxel_grid.h>
#include <pcl/registration/ndt.h>
#include <pcl/search/kdtree.h>
#include <pcl/segmentation/extract_clusters.h>
#include <pcl/segmentation/sac_segmentation.h>

namespace peer {

using Xyz = pcl::PointXYZ;

struct Cloud {
  pcl::PointCloud<Xyz>::Ptr points = pcl::make_shared<pcl::PointCloud<Xyz>>();
};

CloudPtr make_cloud(const std::vector<Point>& points) {
  auto cloud = std::make_shared<Cloud>();
  cloud->points->reserve(points.size());
  for (const Point& p : points) cloud->points->push_back({p[0], p[1], p[2]});
  return cloud;
}

std::size_t size_of(const CloudPtr& cloud) { return cloud->points->size(); }

CloudPtr voxel_grid(const CloudPtr& cloud, float leaf) {
  pcl::VoxelGrid<Xyz> filter;
  filter.setLeafSize(leaf, leaf, leaf);
  filter.setDownsampleAllData(false);  // the faster path: there is nothing but x, y and z to average
  filter.setInputCloud(cloud->points);
  auto thinned = std::make_shared<Cloud>();
  filter.filter(*thinned->points);
  return thinned;
}

Indices ransac_plane(const CloudPtr& cloud, double threshold) {
  pcl::SACSegmentation<Xyz> segmentation;
  segmentation.setModelType(pcl::SACMODEL_PLANE);
  segmentation.setMethodType(pcl::SAC_RANSAC);
  segmentation.setMaxIterations(100);
  segmentation.setDistanceThreshold(threshold);
  segmentation.setInputCloud(cloud->points);
  pcl::PointIndices inliers;
  pcl::ModelCoefficients plane;
  segmentation.segment(inliers, plane);
  return std::move(inliers.indices);
}

std::vector<Indices> euclidean_clusters(const CloudPtr& cloud, double tolerance, int min_points) {
  pcl::EuclideanClusterExtraction<Xyz> extraction;
  extraction.setClusterTolerance(tolerance);
  extraction.setMinClusterSize(min_points);
  extraction.setInputCloud(cloud->points);  // its own tree leaves neighbours unsorted, which is faster
  std::vector<pcl::PointIndices> found;
  extraction.extract(found);
  std::vector<Indices> clusters;
  clusters.reserve(found.size());
  for (pcl::PointIndices& cluster : found) clusters.push_back(std::move(cluster.indices));
  return clusters;
}

Signature normals_and_vfh(const CloudPtr& cluster, int neighbours) {
  const auto tree = pcl::make_shared<pcl::search::KdTree<Xyz>>(false);
  const auto normals = pcl::make_shared<pcl::PointCloud<pcl::Normal>>();
  pcl::NormalEstimation<Xyz, pcl::Normal> estimation;
  estimation.setSearchMethod(tree);
  estimation.setKSearch(neighbours);
  estimation.setInputCloud(cluster->points);
  estimation.compute(*normals);

  pcl::VFHEstimation<Xyz, pcl::Normal, pcl::VFHSignature308> vfh;
  vfh.setSearchMethod(tree);
  vfh.setInputCloud(cluster->points);
  vfh.setInputNormals(normals);
  pcl::PointCloud<pcl::VFHSignature308> described;
  vfh.compute(described);
  Signature signature{};
  if (!described.empty()) std::copy_n(described[0].histogram, signature.size(), signature.begin());
  return signature;
}

struct Ndt::Solver {
  pcl::NormalDistributionsTransform<Xyz, Xyz> ndt;
  pcl::PointCloud<Xyz> moved;
};

Ndt::Ndt(const CloudPtr& target) : solver_(std::make_shared<Solver>()) {
  solver_->ndt.setResolution(1.0F);
  // PCL compares this with the square of a step. At its default of 0.1 the first step, of 0.1 m, is the last.
  solver_->ndt.setTransformationEpsilon(1e-4);
  solver_->ndt.setInputTarget(target->points);
}

Transform Ndt::align(const CloudPtr& source, const Transform& guess) {
  solver_->ndt.setInputSource(source->points);
  solver_->ndt.align(solver_->moved, Eigen::Map<const Eigen::Matrix4d>(guess.data()).cast<float>());
  Transform found;
  Eigen::Map<Eigen::Matrix4d>(found.data()) = solver_->ndt.getFinalTransformation().cast<double>();
  return found;
}

int Ndt::iterations() const { return solver_->ndt.getFinalNumIteration(); }

}  // namespace peer
