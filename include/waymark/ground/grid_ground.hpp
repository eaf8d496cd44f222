#pragma once

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>
#include <waymark/ground/ground_result.hpp>

namespace waymark {

struct GridGroundOptions {
  double cell_size = 0.5;   ///< m: the lowest point of each cell is a sample of the terrain
  double max_height = 0.2;  ///< m: points higher above the terrain are obstacles
  double max_depth = 0.5;   ///< m: points deeper under the terrain are clutter
  int threads = 1;          ///< the result is the same with any number
};

/// Finds the ground with a terrain model that follows slopes and hills. It takes scans and survey clouds of
/// any size and order, with z roughly up, and needs no sensor position. Heights are measured along z.
class GridGround {
 public:
  explicit GridGround(const GridGroundOptions& options = {});

  /// The result lasts until the next call.
  const GroundResult& segment(CloudView cloud);

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
