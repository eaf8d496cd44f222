#pragma once

#include <cstddef>
#include <limits>
#include <vector>

#include <waymark/core/detail/pimpl.hpp>
#include <waymark/descriptors/vfh.hpp>
#include <waymark/segmentation/clusters.hpp>

namespace waymark {

/// An object as association sees it: found in this scan, or a track carried forward to it.
struct Appearance {
  OrientedBox box;                       ///< in the world
  Matrix2 covariance = Matrix2::Zero();  ///< of a track's predicted position
  std::size_t points = 0;                ///< at the latest sighting
  double confidence = 0.0;               ///< of a track
  Vfh shape{};                           ///< of a sample of its points, at the latest sighting
};

/// Says that a track is a detection. Neither may occur twice.
struct Association {
  std::size_t track = 0;
  std::size_t detection = 0;
};

struct GlobalAssociatorOptions {
  double gate = 0.6;  ///< m between two boxes, beyond three sigma of the prediction, that rules a pair out
  double shape_weight = 1.0;  ///< how much unlike histograms count against a pair; 0 ignores them
};

/// Finds the set of pairs that is best as a whole, on motion, size and shape together.
class GlobalAssociator {
 public:
  explicit GlobalAssociator(const GlobalAssociatorOptions& options = {});

  /// The result lasts until the next call.
  const std::vector<Association>& associate(const std::vector<Appearance>& tracks,
                                            const std::vector<Appearance>& detections);

 private:
  struct State;
  detail::Pimpl<State> state_;
};

struct HistogramAssociatorOptions {
  double max_chi_squared = 0.7;  ///< 0 to 1: a detection whose histogram is nearer than this is a candidate
  double tie = 0.2;              ///< 0 to 1: maximum deviations within this of the least are tied
  /// m from the prediction that rules a detection out. The paper has no such limit.
  double max_distance = std::numeric_limits<double>::infinity();
};

/// Algorithm 1 of "Novel Perception Algorithmic Framework For Object Identification & Tracking In Autonomous
/// Navigation": the chi-squared distance finds candidates, the maximum deviation test picks one, and the
/// motion model breaks ties. Tracks choose in turn, among the detections that are left.
class HistogramAssociator {
 public:
  explicit HistogramAssociator(const HistogramAssociatorOptions& options = {});

  /// The result lasts until the next call.
  const std::vector<Association>& associate(const std::vector<Appearance>& tracks,
                                            const std::vector<Appearance>& detections);

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
