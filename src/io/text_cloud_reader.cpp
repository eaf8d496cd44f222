#include <algorithm>
#include <limits>

#include <waymark/core/error.hpp>

#include "io/point_source.hpp"
#include "io/table.hpp"
#include "io/text.hpp"

namespace waymark::detail {
namespace {

enum CloudColumn : std::uint8_t { kX, kY, kZ, kIntensity, kRing, kEcho, kReturnNumber, kTime };

std::vector<Column> cloud_columns() {
  return {{{"x", "easting", "east", "points:0", "points_m_xyz:0"}, Quantity::length},
          {{"y", "northing", "north", "points:1", "points_m_xyz:1"}, Quantity::length},
          {{"z", "elevation", "height", "points:2", "points_m_xyz:2"}, Quantity::length},
          {{"intensity", "i", "reflectivity", "reflectance", "remission"}, Quantity::other, false},
          {{"ring", "laser_id", "channel"}, Quantity::other, false},
          {{"return", "echo"}, Quantity::other, false},
          {{"return_number"}, Quantity::other, false},
          {{"time", "t", "timestamp", "gps_time"}, Quantity::time, false}};
}

/// Leica's PTS puts a line with the number of points before each scan. This makes comments of those lines,
/// and gives their sum; nothing unless the text begins with one.
std::optional<double> take_counts(std::string& text) {
  std::optional<double> sum;
  for (std::size_t at = 0; at < text.size();) {
    const std::string_view line = first_line(std::string_view(text).substr(at));
    const std::string_view word = trimmed(line);
    if (!word.empty() && word.find_first_not_of("0123456789") == std::string_view::npos) {
      sum = sum.value_or(0.0) + parse_number(word).value_or(WrittenNumber{}).value;
      text[at] = '#';
    } else if (!sum && !word.empty() && comment_mark(line) == 0) {
      break;
    }
    at += line.size() + 1;
  }
  return sum;
}

class TextSource final : public PointSource {
 public:
  TextSource(std::string_view text, std::optional<double> claimed)
      : table_(text, cloud_columns()), claimed_(claimed) {
    if (table_.has_header()) {
      fields = {table_.has(kIntensity), table_.has(kRing), table_.has(kTime)};
    } else {
      // Unnamed columns may be colours, normals or labels. Only "x y z i" and PTS's "x y z i r g b" are
      // clear.
      fields.intensity = table_.width() == 4 || (claimed && table_.width() == 7);
    }
  }

  std::size_t read(CloudPoint* out, std::size_t room) override {
    std::size_t rows = 0;
    for (; rows < room && table_.next(); ++rows) read_row(out[rows]);
    done_ += rows;
    if (rows < room && claimed_ && *claimed_ != static_cast<double>(done_)) {
      std::string cause = "the file claims ";
      append_exact(cause, *claimed_);
      throw Error(cause + " points, but holds " + std::to_string(done_));
    }
    return rows;
  }

 private:
  /// An empty cell is a point without a return only if all three are empty; else the row is damaged.
  double coordinate(CloudColumn column) {
    if (const auto value = table_.optional_number(column)) return *value;
    for (const CloudColumn other : {kX, kY, kZ}) {
      if (!means_no_value(table_.text(other))) return table_.number(column);
    }
    return std::numeric_limits<double>::quiet_NaN();
  }

  double value(CloudColumn column) { return table_.optional_number(column).value_or(0.0); }

  void read_row(CloudPoint& point) {
    point = {coordinate(kX), coordinate(kY), coordinate(kZ)};
    if (fields.intensity) point.intensity = to_float(value(kIntensity));
    if (fields.ring) point.ring = to_index<std::uint16_t>(value(kRing));
    if (fields.time) point.time = value(kTime);
    if (!table_.has_header()) return;
    if (table_.has(kReturnNumber)) point.echo = to_index<std::uint8_t>(value(kReturnNumber) - 1.0);
    if (table_.has(kEcho)) point.echo = to_index<std::uint8_t>(value(kEcho));
  }

  Table table_;
  std::optional<double> claimed_;
  std::size_t done_ = 0;
};

}  // namespace

std::unique_ptr<PointSource> open_text_cloud(Input& input) {
  std::string text = decode_text(input.read(0, input.size()));
  input.assign({});
  const std::optional<double> claimed = take_counts(text);
  return std::make_unique<TextSource>(text, claimed);
}

}  // namespace waymark::detail
