#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <string>

#include <waymark/io/output_file.hpp>
#include <waymark/offline/drive_motion.hpp>
#include <waymark/offline/replay.hpp>

namespace waymark {

/// One scan, and the objects after it. The references last as long as the call that is given them.
struct TrackedScan {
  std::size_t index;  ///< the scan's place in the drive, from 0
  const StampedScan& sweep;
  const ScanMotion& motion;
  const TrackingResult& objects;
};

struct DriveTracking {
  std::size_t scans = 0;
  std::size_t scans_used = 0;
  std::size_t scans_out_of_order = 0;  ///< left out, as their time ran back
};

/// Follows the objects through a drive, and calls `on_tracks` for each scan that has a pose. Afterwards,
/// DriveMotion::finish and `measured` say whether to trust those poses.
DriveTracking track_drive(DriveReader& drive, DriveMotion& motion,
                          const std::function<void(const TrackedScan&)>& on_tracks,
                          const Configuration& config = {}, const ReplayHooks& hooks = {});

/// Writes the CSV of `waymark track` scan by scan: see docs/tool.md. It appears whole or not at all.
class TrackTableWriter {
 public:
  explicit TrackTableWriter(const std::filesystem::path& path);

  /// Writes a row for each track. `frame` numbers the scan.
  void add(std::size_t frame, const TrackingResult& objects, const Pose3& T_world_sensor);

  void commit() { file_.commit(); }
  std::size_t rows() const { return rows_; }

 private:
  OutputFile file_;
  std::string text_;
  std::size_t rows_ = 0;
};

}  // namespace waymark
