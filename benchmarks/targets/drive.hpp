#pragma once

#include <vector>

#include <waymark/drive/drive_reader.hpp>
#include <waymark/localization/localizer.hpp>

/// The one drive that all rows use. Each part is made when it is first asked for.
namespace waymark::bench {

/// Deskewed scans: the first 200 of the drive that WAYMARK_DRIVE names, else simulated ones.
const std::vector<StampedScan>& drive_scans();

inline const Scan& scan_at(std::size_t index) { return drive_scans()[index].scan; }
inline double time_at(std::size_t index) { return drive_scans()[index].time; }

/// T_world_sensor by LidarOdometry. It stands in for the truth.
const Pose3& pose_at(std::size_t index);

/// Where a scan is expected if the velocity does not change after the scan before.
Pose3 predicted_pose(std::size_t index);

/// The landmarks of the even scans.
const LandmarkMap& drive_map();

/// Odd scans that are spread evenly over the drive, leaving out the first few.
std::vector<std::size_t> spread_scans(std::size_t count);

/// A localizer on that map, which stands at the first scan.
Localizer started_localizer();

/// Gives it wheel odometry since the odd scan before, made from the poses, and then this odd scan.
const LocalizationResult& localize(Localizer& localizer, std::size_t index);

}  // namespace waymark::bench
