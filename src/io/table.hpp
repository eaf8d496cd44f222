#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/rows.hpp"
#include "io/table_layout.hpp"

namespace waymark::detail {

/// Reads a table row by row, from text as people save it (docs/formats.md, "Text files").
/// Columns are addressed by their index in the list given to the constructor. Errors name the line.
class Table {
 public:
  Table(std::string_view bytes, std::vector<Column> columns);
  Table(const Table&) = delete;
  Table& operator=(const Table&) = delete;

  bool has_header() const { return layout_.has_header; }
  /// Cells in the header, or else in the first row.
  std::size_t width() const { return layout_.width; }
  bool has(std::size_t column) const { return layout_.places[column].cell != ColumnPlace::kAbsent; }

  /// The one of the column's names that the header uses; empty without a header.
  std::string_view name(std::size_t column) const { return layout_.places[column].name; }

  /// Throws if the table has no header and other columns than the required ones, whose meaning is unknown.
  void refuse_unnamed_columns() const;

  /// Moves to the next row; false at the end. Throws if the table has no row at all.
  bool next();

  /// Empty if the row has no such cell.
  std::string_view text(std::size_t column) const;
  /// In SI units; nothing for a cell that is empty or says "NA". May be NaN or infinite.
  std::optional<double> optional_number(std::size_t column);
  /// In SI units. Throws unless the cell holds a finite number.
  double number(std::size_t column);

  /// Throws an Error about the current row.
  [[noreturn]] void fail(const std::string& cause) const { fail_at(text_, row_start_, cause); }

 private:
  [[noreturn]] void fail_in(std::size_t column, const std::string& cause) const;

  std::string text_;
  std::vector<Column> columns_;
  TableLayout layout_;
  std::size_t row_start_;
  std::size_t row_end_;
  Cells cells_;
  bool any_row_ = false;
  char decimal_mark_ = 0;
};

}  // namespace waymark::detail
