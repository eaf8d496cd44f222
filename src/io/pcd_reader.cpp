#include <algorithm>
#include <limits>
#include <utility>
#include <vector>

#include <lzf.h>

#include <waymark/core/detail/bytes.hpp>
#include <waymark/core/error.hpp>

#include "io/point_source.hpp"
#include "io/text.hpp"

namespace waymark::detail {
namespace {

/// LZF's longest back reference turns 3 bytes into 264.
constexpr std::uint64_t kBestLzfRatio = 88;

struct PcdField {
  std::string name;
  char type = 'f';
  std::uint64_t size = sizeof(float);
  std::uint64_t count = 1;
};

struct PcdHeader {
  std::vector<PcdField> fields;
  std::uint64_t points = 0;
  std::string data;
  std::size_t end = 0;
};

/// A line with a word for each field: SIZE, TYPE or COUNT.
void read_field_line(const HeaderLines& lines, const std::string& key, const Cells& words,
                     std::vector<PcdField>& fields) {
  if (words.size() != fields.size() + 1) {
    lines.fail(in_quotes(words[0]) + " has " + std::to_string(words.size() - 1) + " values for " +
               std::to_string(fields.size()) + " fields");
  }
  for (std::size_t i = 0; i < fields.size(); ++i) {
    const std::string_view word = words[i + 1];
    if (key == "type") {
      fields[i].type = word.size() == 1 ? lower_case(word)[0] : '?';
    } else {
      const std::uint64_t value = lines.count(word);
      if (value > kLongestRecord) lines.fail("a field cannot be as large as " + in_quotes(word));
      (key == "size" ? fields[i].size : fields[i].count) = value;
    }
  }
}

PcdHeader read_pcd_header(Input& input) {
  HeaderLines lines(input);
  PcdHeader header;
  std::optional<std::uint64_t> points;
  std::optional<std::uint64_t> width;
  std::uint64_t height = 1;
  while (header.data.empty()) {
    const Cells& words = lines.next("DATA");
    const std::string key = lower_case(words[0]);
    const std::string_view value = words.size() > 1 ? words[1] : "";
    if (key == "fields" || key == "columns") {
      header.fields.clear();
      for (std::size_t i = 1; i < words.size(); ++i) header.fields.push_back({std::string(words[i])});
    }
    if (key == "size" || key == "type" || key == "count") read_field_line(lines, key, words, header.fields);
    if (key == "width") width = lines.count(value);
    if (key == "height") height = std::max<std::uint64_t>(lines.count(value), 1);
    if (key == "points") points = lines.count(value);
    if (key == "data") header.data = lower_case(value);
  }
  if (!points && (!width || *width > std::numeric_limits<std::uint64_t>::max() / height)) {
    throw Error("the header does not say how many POINTS there are");
  }
  // Some recorders leave WIDTH and HEIGHT at 0, so POINTS comes first.
  header.points = points ? *points : width.value_or(0) * height;
  header.end = lines.end();
  return header;
}

/// none for a pair that names no type, as in padding.
ScalarType pcd_type(const PcdField& field) {
  using T = ScalarType;
  const auto pick = [&](std::initializer_list<T> types) {
    const auto* type =
        std::find_if(types.begin(), types.end(), [&](T t) { return size_of(t) == field.size; });
    return type == types.end() ? T::none : *type;
  };
  if (field.type == 'f') return pick({T::float32, T::float64});
  if (field.type == 'i') return pick({T::int8, T::int16, T::int32, T::int64});
  return field.type == 'u' ? pick({T::uint8, T::uint16, T::uint32, T::uint64}) : T::none;
}

RecordLayout pcd_layout(const PcdHeader& header) {
  RecordLayout layout;
  for (const PcdField& field : header.fields) {
    const ScalarType type = pcd_type(field);
    if (type == ScalarType::none && field.name != "_") {
      throw Error("the TYPE and SIZE of the field " + in_quotes(field.name) + " name no kind of number");
    }
    if (field.count > 0) layout.offer(field.name, {type, layout.stride});
    layout.stride += field.count * (header.data == "ascii" ? 1 : field.size);
    if (layout.stride > kLongestRecord) throw Error("a point takes more than 1 MiB");
  }
  layout.require_position();
  return layout;
}

/// Compressed data holds the first field of all points, then the second, and so on.
std::string interleaved(std::string_view planes, const PcdHeader& header, std::size_t stride) {
  std::string records(planes.size(), '\0');
  std::size_t offset = 0;
  for (const PcdField& field : header.fields) {
    const std::size_t size = field.size * field.count;
    for (std::size_t i = 0; i < header.points && size > 0; ++i) {
      std::memcpy(&records[i * stride + offset], &planes[offset * header.points + i * size], size);
    }
    offset += size;
  }
  return records;
}

std::unique_ptr<PointSource> open_compressed_pcd(Input& input, PcdHeader header) {
  if (header.points == 0) return std::make_unique<BinarySource>(input, 0, 0, pcd_layout(header));
  const std::string_view sizes = input.read(header.end, 2 * sizeof(std::uint32_t));
  const auto packed_size = load_little<std::uint32_t>(sizes.data());
  const auto size = load_little<std::uint32_t>(sizes.data() + sizeof(std::uint32_t));
  if (size / header.points != pcd_layout(header).stride) {  // PCL leaves the padding out.
    auto& fields = header.fields;
    fields.erase(
        std::remove_if(fields.begin(), fields.end(), [](const PcdField& f) { return f.name == "_"; }),
        fields.end());
  }
  const RecordLayout layout = pcd_layout(header);
  if (size % header.points != 0 || size / header.points != layout.stride ||
      size > kBestLzfRatio * packed_size) {
    throw Error("the header claims " + std::to_string(header.points) +
                " points, which does not fit the size of the compressed data");
  }
  const std::string_view packed = input.read(header.end + sizes.size(), packed_size);
  std::string planes(size, '\0');
  if (lzf_decompress(packed.data(), packed_size, planes.data(), size) != size) {
    throw Error("the compressed data is damaged");
  }
  input.assign(interleaved(planes, header, layout.stride));
  return std::make_unique<BinarySource>(input, 0, header.points, layout);
}

}  // namespace

std::unique_ptr<PointSource> open_pcd(Input& input) {
  PcdHeader header = read_pcd_header(input);
  if (header.data == "ascii") {
    decode_input(input);
    header = read_pcd_header(input);
    return open_ascii_rows(input, header.end, header.points, pcd_layout(header), Trailer::nothing);
  }
  if (header.data == "binary_compressed") return open_compressed_pcd(input, std::move(header));
  if (header.data != "binary") {
    throw Error("DATA is " + in_quotes(header.data) + ", not ascii, binary or binary_compressed");
  }
  return std::make_unique<BinarySource>(input, header.end, header.points, pcd_layout(header));
}

}  // namespace waymark::detail
