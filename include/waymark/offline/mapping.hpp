#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include <waymark/drive/scan_poses.hpp>
#include <waymark/mapping/anchors.hpp>
#include <waymark/offline/replay.hpp>

// Scans without a pose are left out. Afterwards, ScanPoses::finish says whether the poses were the drive's.
namespace waymark {

/// The landmarks and surfaces of a drive whose poses are known. `frame` says what their coordinates mean.
LandmarkMap map_drive(DriveReader& drive, ScanPoses& poses, const MapFrame& frame = {},
                      const Configuration& config = {}, const ReplayHooks& hooks = {});

/// Brings a map up to date with a drive whose poses are in its frame. Keep the old map unless the result is
/// `plausible()`.
MapUpdate update_map(DriveReader& drive, ScanPoses& poses, const LandmarkMap& map,
                     const Configuration& config = {}, const ReplayHooks& hooks = {});

/// The positions of all scans, deskewed, in one cloud with voxels of `config.cloud_voxel`. Memory follows the
/// size of the result, and not of the drive. Nothing is put on the page.
Cloud merge_scans(DriveReader& drive, ScanPoses& poses, const Configuration& config = {},
                  const ReplayHooks& hooks = {});

/// What SLAM can use beside the scans, on their clock.
struct SlamAids {
  GnssLog gnss{};
  std::vector<OdometrySample> odometry{};
};

struct DriveSlam {
  SlamResult result;
  std::size_t scans_out_of_order = 0;  ///< left out, as their time ran back
};

/// Finds the trajectory and the map of a drive without poses.
DriveSlam slam_drive(DriveReader& drive, const SlamAids& aids = {}, const Configuration& config = {},
                     const ReplayHooks& hooks = {});

/// Localizes a drive on a map, with its own trajectory from SLAM as odometry. Gives an anchor for each scan
/// that was placed with certainty, and so none if the drive is not on the map. With them, anchor_trajectory
/// carries the drive through the streets that the map lacks. `start` is a position good to about 10 m.
std::vector<TrajectoryAnchor> find_anchors(DriveReader& drive, const Trajectory& trajectory,
                                           const LandmarkMap& map, const std::optional<Vector2>& start = {},
                                           const Configuration& config = {}, const ReplayHooks& hooks = {});

}  // namespace waymark
