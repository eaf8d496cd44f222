#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/tracking/track.hpp>

// Needs the component `occupancy`, which is built where OctoMap is found.

namespace waymark {

enum class Occupancy : std::uint8_t { unknown, free, occupied };

struct OccupancyMapOptions {
  double resolution = 0.2;  ///< m: the side of a cell
  double min_range = 3.0;   ///< m: nearer points are the vehicle itself
  double max_range = 40.0;  ///< m: rays end here, and farther points occupy nothing
  /// The place in the world of the octree's centre; the map reaches 32,768 cells from it along each axis.
  /// By default it is the first position of the sensor, rounded to 100 m.
  std::optional<Vector3> origin = std::nullopt;
};

/// What became of one scan.
struct OccupancyUpdate {
  std::size_t moving_points = 0;   ///< on moving objects, so they occupy nothing
  std::size_t outside_points = 0;  ///< left out because they or the sensor lie beyond the octree
  std::size_t dropped_points = 0;  ///< not finite
};

/// What stands still in the world and where there is room, as an OctoMap. Moving objects leave no trail.
class OccupancyMap {
 public:
  explicit OccupancyMap(const OccupancyMapOptions& options = {});

  /// Takes what Tracker::add_scan was given, and what it returned.
  ///
  /// Throws, and leaves the map as it was, if time does not move forward or the pose is not finite.
  OccupancyUpdate add_scan(CloudView scan, const Pose3& T_world_sensor, const TrackingResult& objects,
                           const std::optional<Twist>& sensor_velocity = std::nullopt);

  /// The state of the cell around a point of the world. All beyond the octree is unknown.
  Occupancy at(const Vector3& point) const;

  /// Add this to the coordinates of the saved octree to get the world's. Unless the options give it, it is
  /// zero before the first scan.
  Vector3 origin() const;

  /// Writes OctoMap's `.bt` format, whole or not at all, with the origin as a comment in its header.
  void save(const std::filesystem::path& path) const;

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
