#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>
#include <waymark/core/trajectory.hpp>
#include <waymark/landmarks/landmark_map.hpp>
#include <waymark/matching/search_region.hpp>
#include <waymark/registration/registration.hpp>
#include <waymark/tracking/track.hpp>

namespace waymark::report {

class PageContent;

/// Times a stage for a page's plot.
class Stopwatch {
 public:
  double milliseconds() const {
    return std::chrono::duration<double, std::milli>(Clock::now() - start_).count();
  }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

/// Why a scan never reached the pipeline.
enum class SkipReason : std::uint8_t {
  bad_time,  ///< its time is not after that of the scan before
  no_pose,   ///< the given poses do not cover its time
};

/// One self-contained HTML page about a run: see docs/reports.md. The file's size is bounded, however long
/// the drive. Localization and mapping are put on it by the classes of recorders.hpp.
class Page {
 public:
  Page();

  std::string title;
  std::vector<std::string> inputs;  ///< such as the names of files
  std::string summary;
  std::vector<std::string> warnings;
  bool trustworthy = true;  ///< if not, the page says that the run has no result

  /// Draws a map.
  void show_map(const LandmarkMap& map);

  /// Draws a cloud that is in the world's frame, thinned.
  void show_cloud(CloudView cloud);

  /// Lists a scan that never reached the pipeline.
  void add_skipped(double time, SkipReason reason);

  /// Lists a scan, with what a tracker made of it.
  void add_tracks(CloudView scan, const Pose3& T_world_sensor, bool pose_is_guessed,
                  const TrackingResult& result, double milliseconds);

  /// Shows the source at the start, the coarse pose and the final one, and each measure against its limit.
  void add_registration(CloudView source, CloudView target, const SearchRegion& region,
                        const RegistrationResult& result, const RegistrarOptions& limits,
                        double milliseconds);

  /// Gives an error to each scan so far that has a pose within the times of `truth`.
  void compare_with(const Trajectory& truth);

  /// Writes the file whole or not at all. More may be added afterwards.
  void write(const std::filesystem::path& path) const;

 private:
  friend class PageContent;
  detail::Pimpl<PageContent> content_;
};

}  // namespace waymark::report
