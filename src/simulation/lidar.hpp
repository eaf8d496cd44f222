#pragma once

#include <cstdint>
#include <vector>

#include <waymark/simulation/options.hpp>

#include "simulation/random_streams.hpp"

namespace waymark::simulation {

/// A fan of beams that turns clockwise. A column is one firing of them all.
struct Lidar {
  explicit Lidar(const LidarOptions& options);

  /// `elevations` ascend, and their number is a multiple of four. The options' model gives the defaults.
  Lidar(const LidarOptions& options, const std::vector<double>& elevations);

  /// For the solid-state pattern: moves the column, and each beam, to a random place in its share of the
  /// view.
  void aim(std::size_t column, Random& random);

  bool solid_state;
  Vector2 field_of_view;       ///< rad, of the solid-state pattern
  std::vector<float> slopes;   ///< the tangent of each ring's elevation
  std::vector<float> secants;  ///< range over horizontal distance, for each ring
  std::vector<std::uint16_t> firing_order;
  std::vector<float> cosines;  ///< of each column's azimuth
  std::vector<float> sines;
  float max_range;
  float range_sigma;
  float dropout;
  double duration;  ///< s, of a sweep; 0 if it is taken at one instant
};

}  // namespace waymark::simulation
