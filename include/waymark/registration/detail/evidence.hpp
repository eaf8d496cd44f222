#pragma once

#include <cstdint>
#include <vector>

#include <waymark/registration/detail/street_view.hpp>

namespace waymark::detail {

/// What the source's obstacle points say about one pose.
struct HitCounts {
  int seen = 0;              ///< points that fall where the target has any
  int hits = 0;              ///< points that lie on an obstacle of the target
  double chance_hits = 0.0;  ///< as many, on average, after a slip
  int slipped_hits = 0;      ///< as many after the least harmful slip

  /// Hits that luck, and long walls, do not account for.
  double strength() const { return hits - (chance_hits + slipped_hits) / 2.0; }
};

/// The target, in its level frame, as grids that answer in one look-up.
class TargetGrids {
 public:
  void build(const StreetView& target, double range);

  /// Completes a pose with the height and tilt that lay the source's ground on the target's.
  Pose3 settle(const Pose2& pose, double z, const std::vector<ScanPoint>& source_ground) const;

  HitCounts weigh(const Pose3& pose, const std::vector<ScanPoint>& probes) const;

 private:
  struct Tile {
    float ground_sum = 0.0F;
    int ground_points = 0;
    bool seen = false;
  };

  bool covers(float x, float y) const { return std::abs(x) < range_ && std::abs(y) < range_; }
  std::size_t cell_at(float x, float y) const;
  std::size_t tile_at(float x, float y) const;

  float range_ = 0.0F;
  std::size_t cells_across_ = 0;
  std::size_t tiles_across_ = 0;
  std::vector<std::uint16_t> layers_;  ///< for each cell, a bit for each slice of height near an obstacle
  std::vector<Tile> tiles_;
};

}  // namespace waymark::detail
