#include <algorithm>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/drive/drive_reader.hpp>
#include <waymark/velodyne_io/capture_file.hpp>

#include "drive/scan_source.hpp"
#include "io/cloud_formats.hpp"

namespace waymark {

std::unique_ptr<detail::ScanSource> detail::open_source(const std::filesystem::path& path,
                                                        const DriveReaderOptions& options) {
  std::error_code error;
  const bool is_folder = std::filesystem::is_directory(path, error);
  if (error) throw Error(path.string() + ": cannot read: " + error.message());
  if (!is_folder && is_cloud_file(path) && !velodyne::is_capture_file(path))
    throw Error(path.string() + ": a drive is a folder of clouds or a packet capture, but this is one cloud");
  if (!is_folder) return open_capture(path, options);
  std::unique_ptr<ScanSource> raw = open_kitti_raw(path, options);
  return raw ? std::move(raw) : open_cloud_folder(path, options);
}

struct DriveReader::State {
  State(const std::filesystem::path& path, const DriveReaderOptions& options) {
    detail::OptionCheck("DriveReaderOptions").positive("scan_rate", options.scan_rate);
    source =
        options.rig.lidars.empty() ? detail::open_source(path, options) : detail::open_rig(path, options);
    if (std::error_code error; std::filesystem::is_regular_file(path, error))
      capture_bytes = std::filesystem::file_size(path, error);
  }

  std::unique_ptr<detail::ScanSource> source;
  std::uintmax_t capture_bytes = 0;  ///< 0 for a pipe
  std::size_t scans_read = 0;
};

DriveReader::DriveReader(const std::filesystem::path& path, const DriveReaderOptions& options)
    : state_(detail::Pimpl<State>::make(path, options)) {}

bool DriveReader::next(StampedScan& out) {
  if (!state_->source->next(out)) return false;
  ++state_->scans_read;
  return true;
}

double DriveReader::share_read() const {
  constexpr double kRecordBytes = 1264.0;  // A data packet with the headers of UDP, IP, Ethernet and pcap.
  constexpr double kPositionRecordBytes = 570.0;
  if (const auto total = scan_count())
    return std::min(1.0, static_cast<double>(state_->scans_read) / static_cast<double>(*total));
  const auto status = capture_status();
  if (!status || state_->capture_bytes == 0) return 0.0;
  const auto data = static_cast<double>(status->decoder.data_packets + status->source.other_sensor);
  const double others =
      static_cast<double>(status->source.packets + status->source.other_sensor + status->source.foreign) -
      data;
  return std::min(1.0, (data * kRecordBytes + others * kPositionRecordBytes) /
                           static_cast<double>(state_->capture_bytes));
}

std::optional<std::size_t> DriveReader::scan_count() const { return state_->source->scan_count(); }

std::optional<CaptureStatus> DriveReader::capture_status() const { return state_->source->capture_status(); }

Trajectory DriveReader::read_poses() const { return state_->source->read_poses(); }

std::vector<InsRecord> DriveReader::read_ins_records() const { return state_->source->read_ins_records(); }

std::optional<Pose3> DriveReader::read_T_sensor_imu() const { return state_->source->read_T_sensor_imu(); }

}  // namespace waymark
