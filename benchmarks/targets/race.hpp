#pragma once

#include <string>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/ground/ground_result.hpp>
#include <waymark/segmentation/clusters.hpp>

#include "pcl/peer.hpp"
#include "targets/measure.hpp"
#include "targets/table.hpp"

/// What the rows that compare with PCL share.
namespace waymark::bench {

// Settings that both sides get.
constexpr float kLeaf = 0.25F;          // m
constexpr double kPlaneDistance = 0.2;  // m
constexpr double kClusterRadius = 0.5;  // m
constexpr int kNormalNeighbours = 10;

// Scans for a row: few where PCL takes tenths of a second for each.
constexpr std::size_t kFewScans = 5;
constexpr std::size_t kManyScans = 15;

/// Times both sides in turn, scan by scan, so that a busy machine slows them alike.
class Race {
 public:
  void pcl(const Work& work) { pcl_.push_back(cpu_ms(work)); }
  void ours(const Work& work) { ours_.push_back(cpu_ms(work)); }

  Row row(double target, const std::string& check, bool sound) const {
    const double pcl = median(pcl_), ours = median(ours_), ratio = pcl / ours;
    return {ours,
            {{"pcl_ms", pcl}, {"ratio", ratio}, {"target", target}},
            {figure(pcl), figure(ours), fixed(ratio, 1), fixed(target, 0), check},
            ratio >= target,
            sound};
  }

 private:
  std::vector<double> pcl_, ours_;
};

inline peer::CloudPtr to_pcl(CloudView cloud) {
  std::vector<peer::Point> points(cloud.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const CloudPoint p = cloud[i];
    points[i] = {static_cast<float>(p.x), static_cast<float>(p.y), static_cast<float>(p.z)};
  }
  return peer::make_cloud(points);
}

inline Scan without_ground(const Scan& scan, const GroundResult& ground) {
  Scan rest{{}, scan.fields};
  for (std::size_t i = 0; i < scan.size(); ++i) {
    const PointClass kind = ground.classes[i];
    if (kind != PointClass::ground && kind != PointClass::invalid) rest.points.push_back(scan[i]);
  }
  return rest;
}

/// A cloud for each cluster.
std::vector<peer::CloudPtr> to_pcl(const Scan& scan, const Clusters& clusters);

}  // namespace waymark::bench
