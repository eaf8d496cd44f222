#pragma once

#include <memory>
#include <string_view>

#include <waymark/drive/drive_reader.hpp>

namespace waymark::detail {

/// One kind of recording. The functions mean what DriveReader's do.
class ScanSource {
 public:
  virtual ~ScanSource() = default;
  virtual bool next(StampedScan& out) = 0;
  virtual std::optional<std::size_t> scan_count() const = 0;
};

/// A folder with a file for each scan.
std::unique_ptr<ScanSource> open_cloud_folder(const std::filesystem::path& folder,
                                              const DriveReaderOptions& options);

/// The order in which people number files: "2" before "10", and "1.25" before "1.5".
bool naturally_before(std::string_view a, std::string_view b);

}  // namespace waymark::detail
