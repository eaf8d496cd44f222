#pragma once

#include <waymark/core/detail/pimpl.hpp>
#include <waymark/landmarks/landmark_map.hpp>

namespace waymark {

struct MapBuilderOptions {
  double merge_distance = 0.3;   ///< m: sightings closer than this are one landmark
  int min_sightings = 3;         ///< scans that must have seen a landmark; a drive with fewer needs them all
  double min_persistence = 0.2;  ///< share of the nearby scans that must have seen it, 0 to 1
};

/// Merges the sightings of scans with known poses into a map, and drops what does not persist.
class MapBuilder {
 public:
  explicit MapBuilder(const MapBuilderOptions& options = {});

  /// Adds what one scan saw. Throws if the pose is not finite.
  void add(const Pose3& T_map_sensor, const Sightings& sightings);

  /// The map of all that was added so far.
  LandmarkMap build(const MapFrame& frame = {}) const;

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
