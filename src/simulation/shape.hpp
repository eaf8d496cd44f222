#pragma once

#include <cstdint>

#include <waymark/core/pose.hpp>

namespace waymark::simulation {

enum class Form : std::uint8_t { box, cylinder, ellipsoid };

struct Material {
  float intensity = 0;  ///< 0 to 255
  float free_path = 0;  ///< m, how far a ray gets into foliage on average; 0 for a solid
};

/// All that a ray can hit, apart from the terrain: a stretched and turned unit cube, cylinder or ball.
struct Shape {
  Form form = Form::box;
  Material material;
  std::uint32_t label = 0;
  Vector3 centre = Vector3::Zero();
  Eigen::Matrix3f half_axes =
      Eigen::Matrix3f::Identity();  ///< orthogonal columns; a cylinder runs along the last
  Eigen::Vector3f velocity = Eigen::Vector3f::Zero();

  /// Of a ball round the centre that holds the shape.
  float radius() const { return half_axes.norm(); }
};

/// The shape of this size whose centre lies at `centre` in the frame of `base`.
inline Shape make_shape(Form form, const Material& material, std::uint32_t label, const Pose3& base,
                        const Vector3& centre, const Vector3& size) {
  const Matrix3 half_axes = base.linear() * (size / 2).asDiagonal();
  return {form, material, label, base * centre, half_axes.cast<float>()};
}

}  // namespace waymark::simulation
