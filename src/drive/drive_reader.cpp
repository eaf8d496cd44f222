#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/drive/drive_reader.hpp>

#include "drive/scan_source.hpp"

namespace waymark {

struct DriveReader::State {
  State(const std::filesystem::path& path, const DriveReaderOptions& options) {
    detail::OptionCheck("DriveReaderOptions").positive("scan_rate", options.scan_rate);
    std::error_code error;
    if (!std::filesystem::is_directory(path, error)) {
      throw Error(path.string() + (error ? ": cannot read: " + error.message()
                                         : ": a drive is a folder of clouds, but this is a file"));
    }
    source = detail::open_cloud_folder(path, options);
  }

  std::unique_ptr<detail::ScanSource> source;
};

DriveReader::DriveReader(const std::filesystem::path& path, const DriveReaderOptions& options)
    : state_(detail::Pimpl<State>::make(path, options)) {}

bool DriveReader::next(StampedScan& out) { return state_->source->next(out); }

std::optional<std::size_t> DriveReader::scan_count() const { return state_->source->scan_count(); }

}  // namespace waymark
