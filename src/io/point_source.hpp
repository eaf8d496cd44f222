#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include <waymark/core/cloud.hpp>

#include "io/input.hpp"
#include "io/records.hpp"

namespace waymark::detail {

/// The points of one file, whose header has been read and checked. Its Input must outlive it.
class PointSource {
 public:
  virtual ~PointSource() = default;

  /// Fills up to `room` zeroed points, and says how many; 0 at the end.
  virtual std::size_t read(CloudPoint* out, std::size_t room) = 0;

  PointFields fields;
  std::optional<std::size_t> count;  ///< never more than the file has room for
  std::string crs;
};

/// Records of one size, one after the other.
class BinarySource : public PointSource {
 public:
  BinarySource(Input& input, std::uint64_t start, std::uint64_t points, const RecordLayout& layout);
  std::size_t read(CloudPoint* out, std::size_t room) final;

 private:
  /// What a format has to do with the records beyond its layout.
  virtual void finish(std::string_view /*records*/, CloudPoint* /*out*/) const {}

  Input& input_;
  std::uint64_t at_;
  std::uint64_t left_;
  RecordLayout layout_;
};

/// What may follow the points of an ascii file.
enum class Trailer : std::uint8_t { nothing, anything };

/// Rows of numbers between blanks, in decoded text. The layout counts cells.
std::unique_ptr<PointSource> open_ascii_rows(Input& input, std::size_t start, std::uint64_t points,
                                             const RecordLayout& layout, Trailer trailer);

std::unique_ptr<PointSource> open_pcd(Input& input);
std::unique_ptr<PointSource> open_ply(Input& input);
std::unique_ptr<PointSource> open_las(Input& input);
std::unique_ptr<PointSource> open_text_cloud(Input& input);
std::unique_ptr<PointSource> open_kitti_bin(Input& input);
std::unique_ptr<PointSource> open_nuscenes_bin(Input& input);

}  // namespace waymark::detail
