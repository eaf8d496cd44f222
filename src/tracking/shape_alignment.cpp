#include <algorithm>

#include <Eigen/LU>

#include <waymark/tracking/detail/shape_alignment.hpp>

namespace waymark::detail {

ShapeShift align_shapes(const Shape& before, const Shape& after, const Vector3& between,
                        const Vector2& expected, const Matrix2& spread, bool same_view) {
  constexpr float kCap =
      0.3F * 0.3F;                 // m^2: a point with no partner this near has come into view, or left it
  constexpr double kSigma = 0.03;  // m, of a shift that all points agree on
  // Held both ways round, the ends of an object count. But the edge of a shadow does not move with the
  // object, so a part only has to lie within the whole.
  const auto gap = [&](const Vector2& shift) -> double {
    const auto dx = static_cast<float>(shift.x() - between.x()),
               dy = static_cast<float>(shift.y() - between.y());
    const auto dz = static_cast<float>(-between.z());
    const float forth = mean_squared_gap(before, after, dx, dy, dz, kCap);
    const float back = mean_squared_gap(after, before, -dx, -dy, -dz, kCap);
    return same_view ? (forth + back) / 2.0F : std::min(forth, back);
  };
  const Matrix2 pull = (spread + 0.1 * 0.1 * Matrix2::Identity()).inverse() * (kSigma * kSigma);
  const auto cost = [&](const Vector2& shift) {
    return gap(shift) + (shift - expected).dot(pull * (shift - expected));
  };

  Vector2 best = expected;
  double least = cost(best);
  const auto improves = [&](const Vector2& shift) {
    const double value = cost(shift);
    if (value >= least) return false;
    best = shift, least = value;
    return true;
  };
  improves(between.head<2>());
  for (double step = spread.trace() > 0.1 ? 0.64 : 0.16; step > 0.015; step /= 2.0) {
    for (const Vector2& axis :
         {Vector2(1.0, 0.0), Vector2(0.0, 1.0), Vector2(0.7, 0.7), Vector2(0.7, -0.7)}) {
      if (step < 0.1 && axis.x() * axis.y() != 0.0) break;
      const double sign = improves(best + step * axis) ? 1.0 : -1.0;
      for (int more = 0; more < 3 && improves(best + sign * step * axis);) ++more;
    }
  }

  // The curvature of the gap is the share of the points that resist a shift.
  constexpr double kProbe = 0.15;
  const double at_best = gap(best);
  const auto curvature = [&](const Vector2& axis) {
    const double ahead = gap(best + kProbe * axis), behind = gap(best - kProbe * axis);
    // A part that is held at one end only could lie anywhere in the other direction.
    return std::max((same_view ? (ahead + behind) / 2.0 : std::min(ahead, behind)) - at_best, 0.0) /
           (kProbe * kProbe);
  };
  const double xx = curvature({1.0, 0.0}), yy = curvature({0.0, 1.0});
  const double limit = std::sqrt(xx * yy);
  const double xy = std::clamp(curvature(Vector2(1.0, 1.0).normalized()) - (xx + yy) / 2.0, -limit, limit);
  const Matrix2 resistance = (Matrix2() << xx + 0.002, xy, xy, yy + 0.002).finished();
  const double variance =
      kSigma * kSigma / 2.0 + at_best / static_cast<double>(std::min(before.probes(), after.probes()));
  const bool fits = at_best < 0.65 * kCap && (best.norm() < 0.2 || at_best < 0.8 * gap(Vector2::Zero()));
  return {best, resistance.inverse() * variance, fits};
}

}  // namespace waymark::detail
