#pragma once

#include <waymark/filter/deskew.hpp>

#include "cli/drive_input.hpp"
#include "cli/progress.hpp"
#include "cli/scan_poses.hpp"
#include "report/recorders.hpp"

namespace waymark::cli {

/// Calls `visit(T_world_sensor, sweep)` for each sweep that has a pose, after deskewing it. The others
/// are noted on the page.
template <class Visit>
void for_each_posed_scan(Drive& drive, ScanPoses& poses, Visit visit, report::Page* page = nullptr) {
  Progress progress(drive);
  for (StampedScan sweep; drive.next(sweep); progress.advance()) {
    const auto motion = poses.next(sweep.time);
    if (!motion) {
      report::record_skipped(page, sweep.time, "no pose", report::kNoPoseGiven);
      continue;
    }
    if (sweep.scan.fields.time) deskew(sweep.scan, motion->twist, sweep.scan);
    visit(motion->T_world_sensor, sweep);
  }
}

/// Throws if the drive that the parameter `name` gives can be read only once.
inline void refuse_pipe(const Arguments& arguments, const std::string& name) {
  if (std::error_code ignored; std::filesystem::is_fifo(arguments.path(name), ignored))
    throw Error(arguments.text(name) + ": the drive is read more than once, so it cannot be a pipe");
}

}  // namespace waymark::cli
