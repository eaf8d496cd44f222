#pragma once

#include <Eigen/Core>

#include "simulation/shape.hpp"
#include "simulation/terrain.hpp"

namespace waymark::simulation {

/// One number for each of four neighbouring beams.
using Quad = Eigen::Array4f;

/// The rays of one column. The beam with slope s reaches `origin + d * (outward + s * up)` at distance d.
struct Fan {
  Eigen::Vector3f origin, outward, up;

  Quad direction(int axis, const Quad& slopes) const { return outward[axis] + slopes * up[axis]; }
};

/// The distances between which rays are inside a shape. They miss it unless entry < exit.
struct Passage {
  Quad entry, exit;
};

/// Between the planes at -1 and 1 on an axis.
inline Passage through_slab(const Fan& fan, int axis, const Quad& slopes) {
  constexpr float kNudge = 1e-20F;  // keeps a ray that is parallel to the planes from dividing by zero
  const Quad inverse = (fan.direction(axis, slopes) + kNudge).inverse();
  const Quad middle = -fan.origin[axis] * inverse;
  return {middle - inverse.abs(), middle + inverse.abs()};
}

/// Within 1 of the origin, counting only the first `Axes` axes: a tube for 2, a ball for 3.
template <int Axes>
Passage through_round(const Fan& fan, const Quad& slopes) {
  Quad square = Quad::Constant(1e-20F);
  Quad along = Quad::Zero();
  for (int axis = 0; axis < Axes; ++axis) {
    square += fan.direction(axis, slopes).square();
    along -= fan.direction(axis, slopes) * fan.origin[axis];
  }
  // Going by the closest point keeps floats exact enough for a thin pole far away.
  const Quad inverse = square.inverse();
  const Quad closest = along * inverse;
  Quad room = Quad::Ones();
  for (int axis = 0; axis < Axes; ++axis)
    room -= (fan.origin[axis] + closest * fan.direction(axis, slopes)).square();
  const Quad half = (room.max(0.0F) * inverse).sqrt();
  return {closest - half, closest + half};
}

inline Passage overlap(const Passage& a, const Passage& b) {
  return {a.entry.max(b.entry), a.exit.min(b.exit)};
}

/// Through the unit shape, for a fan in that shape's frame.
inline Passage through(Form form, const Fan& fan, const Quad& slopes) {
  if (form == Form::ellipsoid) return through_round<3>(fan, slopes);
  const Passage height = through_slab(fan, 2, slopes);
  if (form == Form::cylinder) return overlap(height, through_round<2>(fan, slopes));
  return overlap(height, overlap(through_slab(fan, 0, slopes), through_slab(fan, 1, slopes)));
}

/// The terrain in floats, for fans whose origins are given from a point nearby.
class LocalTerrain {
 public:
  LocalTerrain(const Terrain& terrain, const Vector3& anchor)
      : phase_(terrain.phase(anchor.head<2>()).cast<float>()),
        base_(static_cast<float>(terrain.origin.z() - anchor.z())),
        grade_(static_cast<float>(terrain.axis_grade)),
        curvature_(static_cast<float>(terrain.curvature())) {}

  /// The distance at which each ray meets the ground, or `limit` if that is less. Each step is the longest
  /// that cannot cross ground of the known curvature, so it finds the first crossing, and converges as
  /// Newton's method does.
  Quad distance(const Fan& fan, const Quad& slopes, const Quad& limit) const {
    constexpr int kMaxSteps = 24;
    constexpr float kLastStep = 0.1F;  // m; even a grazing ray is then within millimetres of the ground
    constexpr float kFar = 1e6F;       // makes any way left count, so that only rays at their limit are done
    const Quad direction[] = {fan.direction(0, slopes), fan.direction(1, slopes), fan.direction(2, slopes)};
    const Quad bend = 2 * curvature_ * (direction[0].square() + direction[1].square());
    Quad reached = Quad::Zero();
    for (int i = 0; i < kMaxSteps; ++i) {
      Quad clearance = fan.origin.z() - base_ + reached * direction[2];
      Quad descent = -direction[2];
      for (int axis = 0; axis < 2; ++axis) {
        const Quad phase =
            wrapped(phase_[axis] + (fan.origin[axis] + reached * direction[axis]) * (1 / kWavelengths[axis]));
        clearance -= grade_ * kWavelengths[axis] * phase * (1.0F - 2.0F * phase.abs());
        descent += grade_ * direction[axis] * (1.0F - 4.0F * phase.abs());
      }
      clearance = clearance.max(0.0F);
      const Quad closing = (descent + (descent.square() + bend * clearance).sqrt()).max(1e-9F);
      const Quad next = (reached + 2.0F * clearance / closing).min(limit);
      const float longest = (next - reached).min((limit - next) * kFar).maxCoeff();
      reached = next;
      if (longest < kLastStep) break;
    }
    return reached;
  }

 private:
  static constexpr float kWavelengths[] = {Terrain::kWavelengthX, Terrain::kWavelengthY};

  /// Less the nearest whole number. Adding 1.5 * 2^23 rounds a float, on any processor and without a branch.
  static Quad wrapped(const Quad& phase) {
    constexpr float kRounder = 12582912.0F;
    return phase - ((phase + kRounder) - kRounder);
  }

  Eigen::Vector2f phase_;
  float base_, grade_, curvature_;
};

}  // namespace waymark::simulation
