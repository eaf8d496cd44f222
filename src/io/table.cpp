#include "io/table.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include <waymark/core/error.hpp>

#include "io/text.hpp"

namespace waymark::detail {

Table::Table(std::string_view bytes, std::vector<Column> columns)
    : text_(decode_text(bytes)),
      columns_(std::move(columns)),
      layout_(find_layout(text_, columns_)),
      row_start_(layout_.start),
      row_end_(layout_.start) {}

void Table::refuse_unnamed_columns() const {
  const auto required =
      std::count_if(columns_.begin(), columns_.end(), [](const Column& c) { return c.required; });
  if (has_header() || width() == static_cast<std::size_t>(required)) return;
  fail("found " + std::to_string(width()) + " values where " + std::to_string(required) + " are expected (" +
       required_names(columns_) + "), and no header that names them");
}

bool Table::next() {
  while (row_end_ < text_.size()) {
    row_start_ = row_end_;
    const std::string_view rest = std::string_view(text_).substr(row_start_);
    const std::string_view line = first_line(rest);
    if (comment_mark(line) > 0 || line == layout_.header) {
      row_end_ += line.size() + 1;
      continue;
    }
    row_end_ += split_row(rest, layout_.delimiter, cells_);
    if (cells_.empty()) continue;
    // Blanks cannot mark an empty cell, so in a short row there is no telling which one is missing.
    if (cells_.size() > width() || (cells_.size() < width() && layout_.delimiter == kBlanks)) {
      const bool commas = cells_.size() > width() && layout_.delimiter == ',';
      fail("found " + std::to_string(cells_.size()) + " values where " + std::to_string(width()) +
           " are expected" +
           (commas ? "; numbers with a comma in them need quotes, or semicolons between them" : ""));
    }
    return any_row_ = true;
  }
  if (!any_row_) throw Error("the table has a header but no rows");
  return false;
}

std::string_view Table::text(std::size_t column) const {
  const std::size_t cell = layout_.places[column].cell;
  return cell < cells_.size() ? cells_[cell] : std::string_view();
}

std::optional<double> Table::optional_number(std::size_t column) {
  const std::string_view cell = text(column);
  const auto number = parse_number(cell);
  if (!number && means_no_value(cell)) return std::nullopt;
  if (!number) fail_in(column, "is " + in_quotes(cell) + ", which is not a number");
  if (decimal_mark_ == 0) decimal_mark_ = number->decimal_mark;
  if (number->decimal_mark != 0 && number->decimal_mark != decimal_mark_) {
    fail_in(column, in_quotes(cell) + " is ambiguous, as earlier numbers have a decimal " +
                        (decimal_mark_ == '.' ? "point" : "comma") +
                        "; use one decimal mark and no thousands separator");
  }
  return number->value / layout_.places[column].per_si_unit;
}

double Table::number(std::size_t column) {
  const auto value = optional_number(column);
  if (!value) fail_in(column, "is missing");
  if (!std::isfinite(*value)) fail_in(column, "is " + in_quotes(text(column)) + ", which is not finite");
  return *value;
}

void Table::fail_in(std::size_t column, const std::string& cause) const {
  fail(std::string(columns_[column].names.front()) + " " + cause);
}

}  // namespace waymark::detail
