// LiDAR odometry with no library to link. In CMake, use the target waymark::headers. By hand:
//
//   g++ -std=c++17 -O3 -I include -I /usr/include/eigen3 examples/headers_alone.cpp

#include <cmath>
#include <cstdio>
#include <vector>

#include <waymark/filter/transform.hpp>
#include <waymark/registration/lidar_odometry.hpp>

namespace {

/// A yard of 30 by 20 m: its floor, 1.8 m below the sensor, and its four walls.
std::vector<waymark::Vector3> make_yard() {
  std::vector<waymark::Vector3> points;
  for (int i = -150; i <= 150; ++i) {
    for (int j = -100; j <= 100; ++j) {
      const int layers = std::abs(i) == 150 || std::abs(j) == 100 ? 40 : 1;
      for (int k = 0; k < layers; ++k) points.emplace_back(0.1 * i, 0.1 * j, 0.1 * k - 1.8);
    }
  }
  return points;
}

}  // namespace

int main() {
  const std::vector<waymark::Vector3> yard = make_yard();
  const waymark::Twist velocity{{3.0, 0.0, 0.0}, {0.0, 0.0, 0.2}};
  waymark::LidarOdometry odometry;
  waymark::Scan scan;
  double error = 0.0;
  for (int i = 0; i <= 10; ++i) {
    const double time = 0.1 * i;
    const waymark::Pose3 truth = waymark::integrate(velocity, time);
    waymark::transform(yard, truth.inverse(), scan);
    const waymark::Vector3 position = odometry.add_scan(time, scan).T_world_sensor.translation();
    error = (position - truth.translation()).norm();
    std::printf("%.1f s: at %.3f %.3f, %.1f mm from the truth\n", time, position.x(), position.y(),
                1e3 * error);
  }
  return error < 0.02 ? 0 : 1;
}
