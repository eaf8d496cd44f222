#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include <tsl/robin_map.h>

#include <waymark/core/algebra.hpp>
#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/cell_index.hpp>

// What a cloud says about a place where it has no point.
namespace waymark::detail {

enum class Emptiness : std::uint8_t {
  unknown,
  likely,  ///< empty, unless something thin or out of view is there
  plain,
};

inline Vector3 position_of(const CloudPoint& point) { return {point.x, point.y, point.z}; }

/// The space that the rays of a scan went through.
class RayFan {
 public:
  RayFan(CloudView scan, const Vector3& sensor, double tolerance);

  /// Likely if rays went by on all four sides and none ended early; plain if no pole fits between them.
  Emptiness at(const Vector3& position) const;

  /// How far from its points a ragged object may reach: farther where the rings are farther apart.
  double fringe(const Vector3& position) const;

 private:
  struct Ray {
    float azimuth;
    float elevation;
    float range;
  };
  Ray ray_to(const Vector3& position) const;

  Vector3 sensor_;
  float tolerance_;
  std::vector<std::vector<Ray>> sectors_;  // By azimuth; each is sorted by elevation.
};

/// The space above the ground that a survey covered. Ground is seen only where nothing stands on it.
class SurveyCover {
 public:
  SurveyCover(CloudView survey, double tolerance);

  /// Likely if the survey has points below, and as high nearby; plain just above ground that is bare all
  /// round.
  Emptiness at(const Vector3& position) const;

  /// How far from its points a ragged object may reach.
  double fringe(const Vector3& /*position*/) const { return 2.0 * tolerance_; }

 private:
  struct Column {
    double low;
    double high;
  };
  using Grid = tsl::robin_map<std::uint64_t, Column, CellHash>;

  /// Counts the 3 by 3 columns around a position that pass a test.
  template <class Test>
  static int count_around(const Grid& grid, double cell, const Vector3& position, const Test& test);

  double tolerance_;
  double cell_;
  Grid columns_;  // Narrow, and without what overhangs them.
  Grid blocks_;   // Wide; only their tops are kept up.
};

}  // namespace waymark::detail
