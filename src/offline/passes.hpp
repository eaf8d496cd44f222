#pragma once

#include <optional>

#include <waymark/drive/scan_poses.hpp>
#include <waymark/filter/deskew.hpp>
#include <waymark/offline/replay.hpp>

// The loops over a drive's scans.
namespace waymark::detail {

template <class Visit>
void for_each_scan(DriveReader& drive, const ReplayHooks& hooks, const Visit& visit) {
  for (StampedScan sweep; drive.next(sweep);) {
    visit(sweep);
    if (hooks.after_scan) hooks.after_scan();
  }
}

/// Calls `visit(index, sweep)` for the scans whose time moves forward, as odometry and tracking need. The
/// others are noted on the page, and their number is returned.
template <class Visit>
std::size_t for_each_scan_in_order(DriveReader& drive, const ReplayHooks& hooks, const Visit& visit) {
  std::optional<double> last_time;
  std::size_t index = 0;
  std::size_t skipped = 0;
  for_each_scan(drive, hooks, [&](const StampedScan& sweep) {
    if (!last_time || sweep.time > *last_time) {
      last_time = sweep.time;
      visit(index, sweep);
    } else {
      ++skipped;
      if (hooks.page != nullptr) hooks.page->add_skipped(sweep.time, report::SkipReason::bad_time);
    }
    ++index;
  });
  return skipped;
}

/// Calls `visit(T_world_sensor, sweep)` for each scan that has a pose, after deskewing it. The others are
/// noted on the page.
template <class Visit>
void for_each_posed_scan(DriveReader& drive, ScanPoses& poses, const ReplayHooks& hooks, const Visit& visit) {
  for_each_scan(drive, hooks, [&](StampedScan& sweep) {
    if (const auto motion = poses.next(sweep.time)) {
      if (sweep.scan.fields.time) deskew(sweep.scan, motion->twist, sweep.scan);
      visit(motion->T_world_sensor, sweep);
    } else if (hooks.page != nullptr) {
      hooks.page->add_skipped(sweep.time, report::SkipReason::no_pose);
    }
  });
}

}  // namespace waymark::detail
