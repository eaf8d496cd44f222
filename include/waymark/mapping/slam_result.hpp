#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/trajectory.hpp>
#include <waymark/landmarks/landmark_map.hpp>

namespace waymark {

/// The measured relative pose of two scans of one place. The graph trusts it to 3 cm and 1 mrad.
struct LoopClosure {
  std::size_t earlier = 0;  ///< index of a scan
  std::size_t later = 0;    ///< index of a scan
  Pose3 T_earlier_later = Pose3::Identity();
};

/// Successive scans that odometry connects.
struct DrivePiece {
  std::size_t first_scan = 0;
  std::size_t scans = 0;
  /// false: nothing ties it to the world frame; its poses are a guess, and not in the map.
  bool placed = true;
};

/// How the result sits in the frame of the GNSS fixes.
struct Georeference {
  /// false: the fixes are too few or too close together, and the frame is the first scan's.
  bool valid = false;
  std::size_t fixes_used = 0;
  /// The outliers; fixes outside the drive or beyond 5 Hz are not counted.
  std::size_t fixes_rejected = 0;
  double rms = 0.0;             ///< m, horizontally, between the fixes used and the trajectory
  double position_sigma = 0.0;  ///< m, of the drive as a whole, if the fixes' errors are independent
  double heading_sigma = 0.0;   ///< rad, likewise
};

enum class SlamStatus : std::uint8_t {
  solved,        ///< every scan has its place in one frame
  no_scans,      ///< there were none, or none that odometry could use
  disconnected,  ///< some pieces of the drive could not be placed
  failed,        ///< the optimization failed; the poses are those of odometry
};

/// The status in words.
WAYMARK_API const char* to_string(SlamStatus status);

struct SlamResult {
  SlamStatus status = SlamStatus::no_scans;
  Trajectory trajectory;  ///< a pose for every scan
  LandmarkMap map{};
  std::vector<LoopClosure> closures;           ///< those that the result rests on
  std::vector<LoopClosure> rejected_closures;  ///< those that odometry or the other closures contradict
  std::vector<DrivePiece> pieces;              ///< one, unless odometry lost track
  std::size_t coasted_scans = 0;  ///< scans that were empty or fitted nowhere; their poses are predicted
  Georeference georeference;
  double wheel_scale = 1.0;  ///< the wheels' speed over the true speed; 1 without wheel odometry

  bool solved() const { return status == SlamStatus::solved; }
};

}  // namespace waymark

#if WAYMARK_DEFINES(mapping)
namespace waymark {

const char* to_string(SlamStatus status) {
  switch (status) {
    case SlamStatus::solved:
      return "solved";
    case SlamStatus::no_scans:
      return "no scans";
    case SlamStatus::disconnected:
      return "disconnected";
    case SlamStatus::failed:
      return "failed";
  }
  return "unknown";
}

}  // namespace waymark
#endif
