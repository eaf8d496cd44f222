#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include <waymark/core/error.hpp>

#include "io/point_source.hpp"
#include "io/text.hpp"

namespace waymark::detail {
namespace {

struct PlyProperty {
  std::string name;
  ScalarType type = ScalarType::none;
  ScalarType length_type = ScalarType::none;  // of a list
};

struct PlyElement {
  std::string name;
  std::uint64_t count = 0;
  std::vector<PlyProperty> properties{};
};

struct PlyHeader {
  std::string format;
  std::vector<PlyElement> elements;
  std::size_t end = 0;
};

ScalarType ply_type(const HeaderLines& lines, std::string_view word) {
  // In the order of ScalarType, after none.
  constexpr std::array<std::pair<std::string_view, std::string_view>, 10> kNames = {{
      {"char", "int8"},
      {"uchar", "uint8"},
      {"short", "int16"},
      {"ushort", "uint16"},
      {"int", "int32"},
      {"uint", "uint32"},
      {"int64", "int64"},
      {"uint64", "uint64"},
      {"float", "float32"},
      {"double", "float64"},
  }};
  const std::string name = lower_case(word);
  for (std::size_t i = 0; i < kNames.size(); ++i) {
    if (name == kNames[i].first || name == kNames[i].second) return static_cast<ScalarType>(i + 1);
  }
  lines.fail(in_quotes(word) + " is not a type of PLY");
}

PlyProperty read_property(const HeaderLines& lines, const Cells& words) {
  if (words.size() < 3) lines.fail("a property needs a type and a name");
  if (words.size() >= 5 && lower_case(words[1]) == "list") {
    return {std::string(words[4]), ply_type(lines, words[3]), ply_type(lines, words[2])};
  }
  return {std::string(words[2]), ply_type(lines, words[1])};
}

PlyHeader read_ply_header(Input& input) {
  HeaderLines lines(input);
  if (lower_case(lines.next("ply")[0]) != "ply")
    throw Error("this is no PLY file: it does not begin with \"ply\"");
  PlyHeader header;
  for (std::string key; key != "end_header";) {
    const Cells& words = lines.next("end_header");
    key = lower_case(words[0]);
    if (key == "format" && words.size() > 1) header.format = lower_case(words[1]);
    if (key == "element") {
      if (words.size() < 3) lines.fail("an element needs a name and a count");
      header.elements.push_back({lower_case(words[1]), lines.count(words[2])});
    }
    if (key == "property") {
      if (header.elements.empty()) lines.fail("a property stands before any element");
      header.elements.back().properties.push_back(read_property(lines, words));
    }
  }
  header.end = lines.end();
  return header;
}

std::size_t vertex_index(const PlyHeader& header) {
  for (std::size_t i = 0; i < header.elements.size(); ++i) {
    if (header.elements[i].name == "vertex") return i;
  }
  throw Error("the file has no element \"vertex\"");
}

/// Lays out one record. `length_at(offset, type)` gives the length of a list.
template <class LengthAt>
RecordLayout ply_layout(const PlyElement& element, bool ascii, const LengthAt& length_at) {
  const auto width = [&](ScalarType type) { return ascii ? 1 : size_of(type); };
  RecordLayout layout;
  for (const PlyProperty& property : element.properties) {
    if (property.length_type == ScalarType::none) {
      layout.offer(property.name, {property.type, layout.stride});
      layout.stride += width(property.type);
      continue;
    }
    const double length = length_at(layout.stride, property.length_type);
    if (!(length >= 0.0 && length <= static_cast<double>(kLongestRecord))) {
      throw Error("the list " + in_quotes(property.name) + " has an impossible length");
    }
    layout.stride += width(property.length_type) + static_cast<std::size_t>(length) * width(property.type);
    if (layout.stride > kLongestRecord) throw Error("an element takes more than 1 MiB");
  }
  return layout;
}

std::unique_ptr<PointSource> open_ascii_ply(Input& input) {
  decode_input(input);
  const PlyHeader header = read_ply_header(input);
  const std::size_t vertex = vertex_index(header);
  const std::string_view text = input.read(0, input.size());
  std::size_t at = header.end;
  Cells cells;
  const auto take_row = [&] {
    for (cells.clear(); cells.empty();) {
      if (at == text.size()) throw Error("the file is truncated: it ends before its vertices");
      at += split_row(text.substr(at), kBlanks, cells);
    }
  };
  for (std::size_t i = 0; i < vertex; ++i) {
    const PlyElement& element = header.elements[i];
    for (std::uint64_t row = 0; row < element.count && !element.properties.empty(); ++row) take_row();
  }
  const std::size_t start = at;
  const PlyElement& vertices = header.elements[vertex];
  if (vertices.count > 0) take_row();
  const RecordLayout layout = ply_layout(vertices, true, [&](std::size_t cell, ScalarType) {
    return cell < cells.size() ? parse_number(cells[cell]).value_or(WrittenNumber{-1.0}).value : 0.0;
  });
  const Trailer trailer = vertex + 1 == header.elements.size() ? Trailer::nothing : Trailer::anything;
  return open_ascii_rows(input, start, vertices.count, layout, trailer);
}

/// The length of a list in the first vertex. PCL writes descriptors as lists that all have one length.
struct ListLength {
  std::size_t offset;
  ScalarType type;
  double length;
};

class PlySource final : public BinarySource {
 public:
  PlySource(Input& input, std::uint64_t start, std::uint64_t points, const RecordLayout& layout,
            std::vector<ListLength> lists)
      : BinarySource(input, start, points, layout),
        stride_(layout.stride),
        big_endian_(layout.big_endian),
        lists_(std::move(lists)) {}

 private:
  void finish(std::string_view records, CloudPoint* /*out*/) const override {
    for (const ListLength& list : lists_) {
      for (std::size_t at = list.offset; at < records.size(); at += stride_) {
        if (decode_scalar(&records[at], list.type, big_endian_) != list.length) {
          throw Error("the vertices have lists of differing lengths, which cannot be read");
        }
      }
    }
  }

  std::size_t stride_;
  bool big_endian_;
  std::vector<ListLength> lists_;
};

std::unique_ptr<PointSource> open_binary_ply(Input& input, const PlyHeader& header, bool big_endian) {
  const std::size_t vertex = vertex_index(header);
  std::uint64_t at = header.end;
  std::vector<ListLength> lists;
  const auto layout_here = [&](const PlyElement& element) {
    lists.clear();
    return ply_layout(element, false, [&](std::size_t offset, ScalarType type) {
      if (element.count == 0) return 0.0;
      lists.push_back(
          {offset, type, decode_scalar(input.read(at + offset, size_of(type)).data(), type, big_endian)});
      return lists.back().length;
    });
  };
  for (std::size_t i = 0; i < vertex; ++i) {
    for (std::uint64_t left = header.elements[i].count; left > 0;) {
      const std::size_t stride = layout_here(header.elements[i]).stride;
      const std::uint64_t alike = lists.empty() ? left : 1;
      if (stride > 0 && alike > (input.size() - at) / stride) {
        throw Error("the file is truncated: it ends before its vertices");
      }
      at += alike * stride;
      left -= alike;
    }
  }
  RecordLayout layout = layout_here(header.elements[vertex]);
  layout.big_endian = big_endian;
  return std::make_unique<PlySource>(input, at, header.elements[vertex].count, layout, std::move(lists));
}

}  // namespace

std::unique_ptr<PointSource> open_ply(Input& input) {
  const PlyHeader header = read_ply_header(input);
  if (header.format == "ascii") return open_ascii_ply(input);
  if (header.format == "binary_little_endian") return open_binary_ply(input, header, false);
  if (header.format == "binary_big_endian") return open_binary_ply(input, header, true);
  throw Error("the format is " + in_quotes(header.format) +
              ", not ascii, binary_little_endian or binary_big_endian");
}

}  // namespace waymark::detail
