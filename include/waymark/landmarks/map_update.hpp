#pragma once

#include <cstddef>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>
#include <waymark/landmarks/map_builder.hpp>

namespace waymark {

/// A map, and what became of the landmarks that went into it.
struct MapUpdate {
  LandmarkMap map;
  std::size_t confirmed = 0;  ///< old landmarks that were seen again, and averaged with the new view
  std::size_t added = 0;      ///< new landmarks
  std::size_t retired = 0;    ///< old landmarks that are gone
  std::size_t unseen = 0;     ///< old landmarks that are kept as they were
};

/// Adds the landmarks of `other` to `base`, whose frame the result has. Those within `merge_distance` metres
/// of one of the base are averaged with it. align_maps finds the transform, whose tilt is ignored.
MapUpdate merge_maps(const LandmarkMap& base, const LandmarkMap& other,
                     const Pose3& T_base_other = Pose3::Identity(),
                     double merge_distance = MapBuilderOptions().merge_distance);

struct MapUpdaterOptions {
  MapBuilderOptions builder;  ///< for the landmarks of the new drive
  int min_absences = 3;       ///< scans that must look through a landmark's place before it is retired
};

/// Brings a map up to date with a new drive. A landmark is retired only when beams pass through its place:
/// one that was hidden, far off or too faint for this sensor stays.
class MapUpdater {
 public:
  explicit MapUpdater(LandmarkMap map, const MapUpdaterOptions& options = {});

  /// Adds one deskewed scan, in the sensor's frame, and what was extracted from it.
  void add(const Pose3& T_map_sensor, CloudView scan, const Sightings& sightings);

  /// The map with all that was added so far.
  MapUpdate build() const;

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
