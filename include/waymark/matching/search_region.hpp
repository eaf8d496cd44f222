#pragma once

#include <limits>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/pose.hpp>

namespace waymark {

/// Where the sensor may be. The default is anywhere, at any heading.
struct SearchRegion {
  Pose2 centre{};                                           ///< in the map
  double radius = std::numeric_limits<double>::infinity();  ///< m from the centre
  double yaw_range = kPi;                                   ///< rad to either side of the centre's heading

  /// Within `radius` of a position, at any heading. The default suits a fix that is good to about 10 m.
  static SearchRegion near(const Vector2& position, double radius = 15.0) {
    return {{position.x(), position.y(), 0.0}, radius, kPi};
  }
};

namespace detail::matching {

inline void check_region(const SearchRegion& region) {
  OptionCheck("SearchRegion")
      .finite("centre", region.centre.x + region.centre.y + region.centre.yaw)
      .at_least("radius", region.radius, 0.0)
      .at_least("yaw_range", region.yaw_range, 0.0);
}

}  // namespace detail::matching
}  // namespace waymark
