// Splits a scan into ground and objects, and lists the objects of a car's size.
#include <cstdio>

#include <waymark/segmentation/segmenter.hpp>
#include <waymark/simulation/simulator.hpp>

int main() {
  const waymark::Scan scan = waymark::simulation::Simulator().sweep(0).scan;

  waymark::Segmenter segmenter;
  const auto [ground, clusters] = segmenter.segment(scan);
  if (ground.status != waymark::GroundStatus::found) return 1;

  std::printf("%zu objects in %zu points\n", clusters.size(), scan.size());
  for (const waymark::Cluster& cluster : clusters) {
    const waymark::OrientedBox& box = cluster.box;
    if (box.length < 3.0 || box.length > 5.5 || box.width < 1.0 || box.height > 2.0) continue;
    std::printf("%.1f x %.1f m at (%.1f, %.1f), turned by %.0f degrees, from %zu points\n", box.length,
                box.width, box.centre.x(), box.centre.y(), waymark::to_degrees(box.yaw), cluster.size);
  }
}
