#pragma once

#include <waymark/core/cloud.hpp>

namespace waymark::detail {

/// The same point in floats or in doubles.
template <class Scalar>
BasicPoint<Scalar> point_cast(const CloudPoint& p) {
  return {static_cast<Scalar>(p.x),
          static_cast<Scalar>(p.y),
          static_cast<Scalar>(p.z),
          p.intensity,
          p.ring,
          p.echo,
          static_cast<Scalar>(p.time)};
}

}  // namespace waymark::detail
