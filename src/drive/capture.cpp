#include <utility>

#include <waymark/velodyne_io/capture_file.hpp>

#include "drive/scan_source.hpp"
#include "io/file.hpp"

namespace waymark::detail {
namespace {

class Capture final : public ScanSource {
 public:
  Capture(const std::filesystem::path& file, const DriveReaderOptions& options)
      : file_(file),
        keep_partial_(options.keep_partial),
        reader_(file, {options.sensor}),
        decoder_(options.decoder) {}

  bool next(StampedScan& out) override {
    while (stage_ != Stage::ended) {
      if (const velodyne::Sweep* sweep = decoder_.next()) {
        if (!sweep->complete) ++partial_sweeps_;
        if (!sweep->complete && !keep_partial_) continue;
        out.time = sweep->time;
        out.scan = sweep->scan;
        any_scan_ = true;
        return true;
      }
      if (stage_ == Stage::reading) {
        feed();
      } else {
        stage_ = Stage::ended;
        if (!any_scan_) throw Error(file_.string() + ": " + why_no_scan());
      }
    }
    return false;
  }

  std::optional<CaptureStatus> capture_status() const override {
    return CaptureStatus{reader_.counters(), decoder_.status(), partial_sweeps_};
  }

 private:
  enum class Stage : std::uint8_t { reading, draining, ended };

  void feed() {
    const auto packet = reader_.next();
    // What the decoder refuses, such as a calibration, it would refuse for every later packet too.
    stage_ = Stage::ended;
    naming_file(file_, [&] { packet ? decoder_.add(*packet) : decoder_.finish(); });
    stage_ = packet ? Stage::reading : Stage::draining;
  }

  std::string why_no_scan() const {
    const velodyne::SourceCounters& met = reader_.counters();
    if (partial_sweeps_ > 0)
      return "the capture holds no whole turn of the sensor; keep partial sweeps to read it";
    if (met.clipped > 0)
      return "the packets were recorded without their ends; record with a snap length of 1248 or more";
    if (met.packets == 0 && met.other_sensor > 0)
      return "the capture holds only packets of other sensors than the chosen one";
    return met.packets == 0 ? "the capture holds no Velodyne data packets"
                            : "none of the capture's packets is from a sensor of a known or the given model";
  }

  std::filesystem::path file_;
  bool keep_partial_;
  velodyne::CaptureReader reader_;
  velodyne::Decoder decoder_;
  Stage stage_ = Stage::reading;
  std::size_t partial_sweeps_ = 0;
  bool any_scan_ = false;
};

}  // namespace

std::unique_ptr<ScanSource> open_capture(const std::filesystem::path& file,
                                         const DriveReaderOptions& options) {
  return std::make_unique<Capture>(file, options);
}

}  // namespace waymark::detail
