#pragma once

#include <cstddef>
#include <vector>

#include <waymark/core/detail/pimpl.hpp>
#include <waymark/segmentation/clusters.hpp>

namespace waymark {

/// An object as association sees it: found in this scan, or a track carried forward to it.
struct Appearance {
  OrientedBox box;                       ///< in the world
  Matrix2 covariance = Matrix2::Zero();  ///< of a track's predicted position
  std::size_t points = 0;                ///< at the latest sighting
  double confidence = 0.0;               ///< of a track
};

/// Says that a track is a detection. Neither may occur twice.
struct Association {
  std::size_t track = 0;
  std::size_t detection = 0;
};

struct GlobalAssociatorOptions {
  double gate = 0.6;  ///< m between two boxes, beyond three sigma of the prediction, that rules a pair out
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

}  // namespace waymark
