#pragma once

#include <cstdint>
#include <vector>

#include <waymark/core/detail/pimpl.hpp>
#include <waymark/matching/search_region.hpp>

namespace waymark {

/// A place that votes, seen from above: an object's centre, a pole, a spot on a wall.
struct HoughPoint {
  Vector2 position = Vector2::Zero();  ///< m
  std::uint8_t kind = 0;               ///< 0 to 7; only points of one kind are paired
};

struct HoughPeak {
  Pose2 T_target_source{};
  double score = 0.0;  ///< 1 if every source point fell exactly on a lone target point
};

struct HoughResult {
  std::vector<HoughPeak> peaks;    ///< best first; none if nothing voted
  std::size_t dropped_points = 0;  ///< not finite, or beyond `max_range` in the source
};

struct HoughMatcherOptions {
  double cell_size = 0.5;    ///< m: the accumulator's step in x and y; the step in yaw follows from it
  double max_range = 100.0;  ///< m from the source's origin: points beyond do not vote
  int max_peaks = 12;        ///< distinct poses to keep
  int threads = 1;           ///< how many may work on one call
};

/// Finds the poses that lay many source points on target points (Algorithm 1 of the registration paper).
/// It proposes and does not judge: the highest peak need not be the right one.
class HoughMatcher {
 public:
  /// The widest region, in cells from its centre.
  static constexpr int kMaxRadiusInCells = 250;

  explicit HoughMatcher(const HoughMatcherOptions& options = {});

  /// `region` is where the source's origin may be in the target; it throws if that is too wide.
  /// The result lasts until the next call.
  const HoughResult& match(const std::vector<HoughPoint>& source, const std::vector<HoughPoint>& target,
                           const SearchRegion& region);

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
