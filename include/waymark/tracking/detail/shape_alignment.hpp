#pragma once

#include <waymark/core/algebra.hpp>
#include <waymark/tracking/detail/nearest.hpp>

namespace waymark::detail {

struct ShapeShift {
  Vector2 shift;
  Matrix2 covariance;  ///< large along a flat side whose ends tell nothing
  bool fits;           ///< the two look alike, and more so than without any shift
};

/// The level shift that lays `before` on `after`, whose origin lies at `between` from that of `before`.
/// Where the points do not decide, it stays at `expected`, which has the covariance `spread`.
/// Unless it is the `same_view`, one of the two may show only a part of the other.
ShapeShift align_shapes(const Shape& before, const Shape& after, const Vector3& between,
                        const Vector2& expected, const Matrix2& spread, bool same_view);

}  // namespace waymark::detail
