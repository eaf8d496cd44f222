#pragma once

#include <waymark/ground/detail/local_cloud.hpp>

namespace waymark::detail::ground {

/// The plane z = level + slope_x x + slope_y y.
struct Surface {
  float level = 0.0F;
  float slope_x = 0.0F;
  float slope_y = 0.0F;

  float z_at(float x, float y) const { return level + slope_x * x + slope_y * y; }
  float height_of(const LocalPoint& p) const { return p.z - z_at(p.x, p.y); }
};

/// The weighted sums from which a Surface is fitted by least squares.
struct Moments {
  double w = 0, x = 0, y = 0, z = 0, xx = 0, xy = 0, xz = 0, yy = 0, yz = 0;

  void add(const LocalPoint& p, double weight) {
    const double wx = weight * p.x;
    const double wy = weight * p.y;
    *this += {weight, wx, wy, weight * p.z, wx * p.x, wx * p.y, wx * p.z, wy * p.y, wy * p.z};
  }

  void operator+=(const Moments& m) {
    *this = {w + m.w, x + m.x, y + m.y, z + m.z, xx + m.xx, xy + m.xy, xz + m.xz, yy + m.yy, yz + m.yz};
  }

  /// Needs w > 0. The slopes are regularized towards those of `prior` by `stiffness`, in weight times m^2.
  /// That keeps the fit defined for collinear points, such as those of one ring.
  Surface fit(const Surface& prior, double stiffness) const {
    const double share = 1.0 / w;
    const double mean_x = x * share;
    const double mean_y = y * share;
    const double sxx = xx - mean_x * x + stiffness;
    const double sxy = xy - mean_x * y;
    const double syy = yy - mean_y * y + stiffness;
    const double sxz = xz - mean_x * z + stiffness * prior.slope_x;
    const double syz = yz - mean_y * z + stiffness * prior.slope_y;
    const double scale = 1.0 / (sxx * syy - sxy * sxy);
    const double slope_x = (syy * sxz - sxy * syz) * scale;
    const double slope_y = (sxx * syz - sxy * sxz) * scale;
    return {static_cast<float>(z * share - slope_x * mean_x - slope_y * mean_y), static_cast<float>(slope_x),
            static_cast<float>(slope_y)};
  }
};

}  // namespace waymark::detail::ground
