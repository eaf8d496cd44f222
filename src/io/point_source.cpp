#include "io/point_source.hpp"

#include <algorithm>
#include <initializer_list>

#include <waymark/core/detail/bytes.hpp>
#include <waymark/core/error.hpp>

#include "io/table_layout.hpp"
#include "io/text.hpp"

namespace waymark::detail {
namespace {

/// Turns the cells that are wanted into records of doubles, which are then decoded like any others.
class AsciiSource final : public PointSource {
 public:
  AsciiSource(std::string_view text, std::size_t start, std::size_t points, const RecordLayout& layout,
              Trailer trailer)
      : text_(text), end_(start), width_(layout.stride), trailer_(trailer), doubles_(layout) {
    fields = layout.fields();
    count = points;
    doubles_.for_each_field([&](StoredField& field) {
      wanted_.push_back(field.offset);
      field.type = ScalarType::float64;
      field.offset = (wanted_.size() - 1) * sizeof(double);
    });
    doubles_.stride = wanted_.size() * sizeof(double);
  }

  std::size_t read(CloudPoint* out, std::size_t room) override {
    const std::size_t points = count.value_or(0);
    const std::size_t rows = std::min(room, points - done_);
    records_.clear();
    for (std::size_t i = 0; i < rows; ++i, ++done_) {
      if (!next_row()) {
        throw Error("the file is truncated: its header claims " + std::to_string(points) +
                    " points, but it holds " + std::to_string(done_));
      }
      append_record();
    }
    if (done_ == points && trailer_ == Trailer::nothing && next_row()) {
      fail_at(text_, start_, "there are more points than the " + std::to_string(points) + " of the header");
    }
    if (rows > 0) decode_records(records_.data(), rows, doubles_, out);
    return rows;
  }

 private:
  bool next_row() {
    for (cells_.clear(); cells_.empty() && end_ < text_.size();) {
      start_ = end_;
      const std::string_view line = first_line(text_.substr(start_));
      split_row(line, kBlanks, cells_);
      end_ += line.size() + 1;
    }
    return !cells_.empty();
  }

  void append_record() {
    if (cells_.size() != width_) {
      fail_at(text_, start_,
              "found " + std::to_string(cells_.size()) + " values where " + std::to_string(width_) +
                  " are expected");
    }
    for (const std::size_t cell : wanted_) {
      const auto number = parse_number(cells_[cell]);
      if (!number) fail_at(text_, start_, in_quotes(cells_[cell]) + " is not a number");
      if (decimal_mark_ == 0) decimal_mark_ = number->decimal_mark;
      if (number->decimal_mark != 0 && number->decimal_mark != decimal_mark_) {
        fail_at(text_, start_,
                in_quotes(cells_[cell]) + " is ambiguous, as earlier numbers have another decimal mark");
      }
      append_little(records_, number->value);
    }
  }

  std::string_view text_;
  std::size_t start_ = 0;
  std::size_t end_;
  std::size_t width_;
  std::size_t done_ = 0;
  Trailer trailer_;
  char decimal_mark_ = 0;
  RecordLayout doubles_;
  std::vector<std::size_t> wanted_;
  Cells cells_;
  std::string records_;
};

/// A file of nothing but floats.
std::unique_ptr<PointSource> open_floats(Input& input, const std::string& kind,
                                         std::initializer_list<std::string_view> names) {
  RecordLayout layout;
  for (const std::string_view name : names) {
    layout.offer(name, {ScalarType::float32, layout.stride});
    layout.stride += sizeof(float);
  }
  const std::size_t stride = names.size() * sizeof(float);
  if (input.size() % stride != 0) {
    throw Error("the file is truncated, or no " + kind + " scan: its " + std::to_string(input.size()) +
                " bytes are not a whole number of " + std::to_string(stride) + "-byte points");
  }
  return std::make_unique<BinarySource>(input, 0, input.size() / stride, layout);
}

}  // namespace

BinarySource::BinarySource(Input& input, std::uint64_t start, std::uint64_t points,
                           const RecordLayout& layout)
    : input_(input), at_(start), left_(points), layout_(layout) {
  layout.require_position();
  input.require_records(start, points, layout.stride);
  fields = layout.fields();
  count = points;
}

std::size_t BinarySource::read(CloudPoint* out, std::size_t room) {
  const auto points = std::min<std::uint64_t>({room, left_, 1 + kLongestRecord / layout_.stride});
  if (points == 0) return 0;
  const std::string_view records = input_.read(at_, points * layout_.stride);
  decode_records(records.data(), points, layout_, out);
  finish(records, out);
  at_ += records.size();
  left_ -= points;
  return points;
}

std::unique_ptr<PointSource> open_ascii_rows(Input& input, std::size_t start, std::uint64_t points,
                                             const RecordLayout& layout, Trailer trailer) {
  layout.require_position();
  // A cell takes a digit and a blank at least; the last blank may be missing.
  input.require_records(start - 1, points, 2 * layout.stride);
  return std::make_unique<AsciiSource>(input.read(0, input.size()), start, points, layout, trailer);
}

std::unique_ptr<PointSource> open_kitti_bin(Input& input) {
  return open_floats(input, "KITTI", {"x", "y", "z", "intensity"});
}

std::unique_ptr<PointSource> open_nuscenes_bin(Input& input) {
  return open_floats(input, "nuScenes", {"x", "y", "z", "intensity", "ring"});
}

}  // namespace waymark::detail
