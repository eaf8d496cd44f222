#pragma once

#include <vector>

#include <waymark/filter/transform.hpp>
#include <waymark/simulation/simulator.hpp>
#include <waymark/tracking/tracker.hpp>

namespace waymark::test {

/// A sensor that stands on a slab high above the town, among boxes that a test moves by hand.
template <class AnyTracker>
class BasicStage {
 public:
  static simulation::Box standing(double x, double y, const Vector3& size) {
    return {make_pose({x, y, 200 + size.z() / 2}, 0, 0, 0), size};
  }

  const TrackingResult& show(double time, const std::vector<simulation::Box>& boxes,
                             const Vector2& sensor = Vector2::Zero()) {
    simulation::SimulatorOptions options;
    options.town.length = 250;
    options.lidar.model = simulation::SensorModel::hdl64e;
    options.lidar.distorted = false;
    simulation::Simulator scene(options);
    scene.add_box({make_pose({0, 0, 199.5}, 0, 0, 0), {160, 160, 1}});
    scene.add_box(standing(0, 30, {150, 1, 8}));
    for (const simulation::Box& box : boxes) scene.add_box(box);
    const Pose3 pose = make_pose({sensor.x(), sensor.y(), 201.73}, 0, 0, 0);
    Scan scan = scene.sweep_from(pose, time).scan;
    transform(scan, mount.inverse(), scan);
    return tracker.add_scan(time, scan, pose * mount);
  }

  AnyTracker tracker;
  Pose3 mount = Pose3::Identity();  ///< turns the frame that the points are given in
};

using Stage = BasicStage<Tracker>;

/// The track that is nearest to a place, if it is within `reach`.
inline const Track* track_at(const TrackingResult& result, const Vector2& place, double reach) {
  const Track* nearest = nullptr;
  for (const Track& track : result.tracks) {
    const double distance = (track.box.centre.head<2>() - place).norm();
    if (distance < reach) reach = distance, nearest = &track;
  }
  return nearest;
}

inline const Vector3 kCyclist(1.8, 0.6, 1.7);
inline const Vector3 kCar(4.4, 1.8, 1.5);

}  // namespace waymark::test
