#pragma once

#include <cstddef>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/cell_index.hpp>

namespace waymark::detail {

/// A scan that is thinned but not yet deskewed, so that it is cheap to deskew at several velocities.
struct ThinSweep {
  /// Each voxel's mean position and time. Times count from the middle of the sweep: the pose found for that
  /// instant hardly depends on the velocity used to deskew, so errors in the two cannot feed each other.
  Scan scan;
  double middle = 0.0;  ///< s after the scan's time
  std::size_t dropped_points = 0;
};

/// A voxel filter for the surroundings of a sensor, which keeps point times.
class SweepThinner {
 public:
  SweepThinner(double voxel_size, double min_range, double max_range);

  /// Throws if a point's time is over a second from the scan's.
  void thin(CloudView scan, ThinSweep& out);

 private:
  struct Sum {
    float x, y, z, time, count;
  };
  struct Block;

  void classify(Block& block) const;
  void add(const Block& block);

  float per_metre_;
  float min_squared_;
  float max_squared_;
  CellIndex<Cell3> index_;
  std::vector<Sum> sums_;
};

}  // namespace waymark::detail
