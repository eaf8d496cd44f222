#pragma once

#include <cstddef>
#include <filesystem>
#include <string>

#include <waymark/core/cloud_view.hpp>
#include <waymark/io/cloud_file.hpp>
#include <waymark/io/output_file.hpp>

namespace waymark {

/// Writes a drive that DriveReader reads back: a folder of 000000.pcd, 000001.pcd... and times.txt. It
/// appears whole or not at all.
class DriveWriter {
 public:
  /// Throws unless the folder is new or empty.
  explicit DriveWriter(const std::filesystem::path& folder, CloudWriteOptions options = {});

  /// Returns false, and writes nothing, unless `time` is finite and later than the last scan's.
  [[nodiscard]] bool add(double time, CloudView scan);

  /// Gives the folder its name. Without this call, nothing is left of it.
  void commit();

  std::size_t scans() const { return scans_; }

 private:
  StagedOutput folder_;
  CloudWriteOptions options_;
  std::string times_;
  std::size_t scans_ = 0;
  double last_time_ = 0.0;
};

}  // namespace waymark
