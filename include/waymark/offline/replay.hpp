#pragma once

#include <filesystem>
#include <functional>

#include <waymark/config/configuration.hpp>
#include <waymark/drive/drive_reader.hpp>
#include <waymark/report/page.hpp>

// The functions of this component that take ReplayHooks read a drive to its end: see docs/offline.md.
namespace waymark {

/// Ways to follow a pass over a drive; all are optional. What a hook throws ends the pass.
struct ReplayHooks {
  report::Page* page = nullptr;          ///< to record the scans on
  std::function<void()> after_scan{};    ///< for each scan that was read, used or not
  std::function<void()> before_solve{};  ///< between the last scan and SLAM's optimization
};

/// Opens a drive with the configuration's options, and a capture with its calibration file.
DriveReader open_drive(const std::filesystem::path& path, const Configuration& config);

}  // namespace waymark
