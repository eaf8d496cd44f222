#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

namespace waymark::detail {

/// What a column measures, which says what units its heading may name.
enum class Quantity : std::uint8_t { other, time, length, coordinate, speed, turn_rate, acceleration };

/// A column that a reader looks for.
struct Column {
  /// The headings it goes by, its usual one first. Case, spaces and punctuation do not count.
  std::vector<std::string_view> names;
  Quantity quantity = Quantity::other;
  bool required = true;
};

/// Where a column was found.
struct ColumnPlace {
  static constexpr std::size_t kAbsent = std::numeric_limits<std::size_t>::max();
  std::size_t cell = kAbsent;
  std::string_view name;     ///< the one of its names that the header uses
  double per_si_unit = 1.0;  ///< how many of the heading's unit make a metre, second or radian
};

/// How a table is written.
struct TableLayout {
  char delimiter = ',';
  std::size_t start = 0;  ///< where in the text the rows begin
  std::size_t width = 0;  ///< cells in the header, or else in the first row
  bool has_header = false;
  std::string_view header;          ///< its line, unless that is a comment
  std::vector<ColumnPlace> places;  ///< one for each column asked for
};

/// Finds the delimiter, the header and the first row of decoded text. Without a header, the columns are
/// taken to be in the given order. Throws if there is no table, or its header lacks a required column.
TableLayout find_layout(std::string_view text, const std::vector<Column>& columns);

/// The usual names of the required columns, for a message.
std::string required_names(const std::vector<Column>& columns);

/// Throws an Error about the line that holds character `offset` of `text`.
[[noreturn]] void fail_at(std::string_view text, std::size_t offset, const std::string& cause);

}  // namespace waymark::detail
