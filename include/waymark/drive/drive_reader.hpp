#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>

#include <waymark/core/cloud.hpp>
#include <waymark/core/detail/pimpl.hpp>

namespace waymark {

/// One sweep of a drive.
struct StampedScan {
  double time = 0.0;  ///< s
  Scan scan;          ///< in the sensor's frame; without point times it counts as deskewed
};

struct DriveReaderOptions {
  double scan_rate = 10.0;  ///< Hz, for a drive that records no times; its first scan is at time 0
};

/// Reads a recorded drive scan by scan: a folder of clouds, in it or in its `velodyne/`, with an optional
/// `times.txt`. Files are taken as people number them, 2 before 10.
class DriveReader {
 public:
  /// Throws if there is no drive at `path`, or if its times do not fit its scans.
  explicit DriveReader(const std::filesystem::path& path, const DriveReaderOptions& options = {});

  /// Puts the next scan into `out`, whose memory is reused; false at the end of the drive.
  /// Throws if the scan cannot be read; the next call goes on with the one after it.
  bool next(StampedScan& out);

  /// How many scans the drive has, where that is known without reading them.
  std::optional<std::size_t> scan_count() const;

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
