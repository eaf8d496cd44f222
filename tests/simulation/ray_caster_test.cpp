#include "simulation/ray_caster.hpp"

#include <algorithm>

#include "simulation/intersection.hpp"
#include "support/matchers.hpp"

namespace waymark::simulation {
namespace {

std::vector<Shape> scattered_shapes(Random& random) {
  std::vector<Shape> shapes;
  for (std::uint32_t label = 1; label <= 40; ++label) {
    const Vector3 centre{random.uniform(-25, 25), random.uniform(-25, 25), random.uniform(0, 5)};
    const Vector3 size{random.uniform(0.1, 9), random.uniform(0.1, 2), random.uniform(0.1, 4)};
    const Vector3 angles{random.normal(0.3), random.normal(0.3), random.normal(3)};
    const Pose3 pose = make_pose(centre, angles[0], angles[1], angles[2]);
    shapes.push_back(make_shape(static_cast<Form>(label % 3), {}, label, pose, Vector3::Zero(), size));
    shapes.back().velocity.x() = static_cast<float>(random.normal(8));
  }
  return shapes;
}

/// Tries every shape, then walks along the ray to the ground in steps that no slope can outrun.
double brute_force_distance(const std::vector<Shape>& shapes, const Terrain& terrain, const Vector3& origin,
                            const Vector3& direction, float time, double limit) {
  for (const Shape& shape : shapes) {
    const Eigen::Matrix3f to_unit = shape.half_axes.inverse();
    const Fan fan{to_unit * ((origin - shape.centre).cast<float>() - time * shape.velocity),
                  to_unit * direction.cast<float>(), Eigen::Vector3f::Zero()};
    const Passage passage = through(shape.form, fan, Quad::Zero());
    if (passage.entry[0] > 0 && passage.entry[0] < passage.exit[0])
      limit = std::min<double>(limit, passage.entry[0]);
  }
  for (double distance = 0; distance < limit;) {
    const Vector3 point = origin + distance * direction;
    const double clearance = point.z() - terrain.height(point.head<2>());
    if (clearance < 1e-6) return distance;
    distance += clearance / (std::abs(direction.z()) + 2 * terrain.axis_grade);
  }
  return limit;
}

TEST(RayCaster, AgreesWithBruteForceFromATiltedSensorInMotion) {
  LidarOptions options;
  options.azimuth_step = to_radians(1);
  options.range_sigma = options.dropout = 0;
  const Lidar lidar(options);
  const Terrain terrain{Vector3::Zero(), 0.05};
  Random random(3);
  for (const double roll : {0.0, 0.1, 0.7, 1.6, 3.0}) {
    const std::vector<Shape> shapes = scattered_shapes(random);
    const SensorPath path = [&](double time) {
      return make_pose({20 * time, 0, 2}, roll, 0.05, 1 + 0.5 * time);
    };
    const Sweep sweep = cast_sweep(lidar, path, terrain, shapes, Random(1));

    std::vector<double> ranges(360 * 16, lidar.max_range);
    for (const ScanPoint& point : sweep.scan) {
      const auto column = static_cast<std::size_t>((point.time / options.period + 0.5) * 360);
      ranges.at(column * 16 + point.ring) = Vector3(point.x, point.y, point.z).norm();
    }
    int wrong = 0;
    for (int column = 0; column < 360; ++column) {
      const double time = options.period * ((column + 0.5) / 360 - 0.5);
      const Pose3 pose = path(time);
      for (int ring = 0; ring < 16; ++ring) {
        const Vector3 beam =
            Vector3(lidar.cosines[column], lidar.sines[column], lidar.slopes[ring]).normalized();
        const double range = brute_force_distance(shapes, terrain, pose.translation(), pose.linear() * beam,
                                                  static_cast<float>(time), lidar.max_range);
        wrong += range > 0.9 && std::abs(range - ranges[column * 16 + ring]) > 0.005;
      }
    }
    EXPECT_LE(wrong, 1) << "roll " << roll;  // rounding may decide a ray that grazes an edge
  }
}

}  // namespace
}  // namespace waymark::simulation
