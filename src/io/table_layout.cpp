#include "io/table_layout.hpp"

#include <algorithm>
#include <array>
#include <optional>

#include <waymark/core/error.hpp>

#include "io/rows.hpp"
#include "io/text.hpp"

namespace waymark::detail {
namespace {

/// Lines, not counting comments and blank ones, that may stand above a table.
constexpr int kMaxTitleLines = 50;
constexpr double kDegreesPerRadian = 57.29577951308232;
constexpr double kStandardGravity = 9.80665;  // m/s^2

struct Unit {
  Quantity quantity;
  std::array<std::string_view, 6> names;
  double per_si_unit;
};

constexpr std::array<Unit, 15> kUnits = {{
    {Quantity::time, {"s", "sec", "secs", "seconds"}, 1.0},
    {Quantity::time, {"ms", "milliseconds"}, 1e3},
    {Quantity::time, {"us", "µs", "microseconds"}, 1e6},
    {Quantity::time, {"ns", "nanoseconds"}, 1e9},
    {Quantity::length, {"m", "metres", "meters"}, 1.0},
    {Quantity::length, {"cm"}, 1e2},
    {Quantity::length, {"mm"}, 1e3},
    {Quantity::coordinate, {"m", "metres", "meters", "deg", "degrees", "°"}, 1.0},
    {Quantity::speed, {"m/s", "mps"}, 1.0},
    {Quantity::speed, {"km/h", "kph", "kmh"}, 3.6},
    {Quantity::speed, {"mph"}, 3600.0 / 1609.344},
    {Quantity::turn_rate, {"rad/s", "radps", "1/s", "rad s^-1", "rad/sec"}, 1.0},
    {Quantity::turn_rate, {"deg/s", "°/s", "\xB0/s", "dps"}, kDegreesPerRadian},
    {Quantity::acceleration, {"m/s^2", "m/s2", "m/s²", "m/s\xB2", "m/s/s", "mps2"}, 1.0},
    {Quantity::acceleration, {"g"}, 1.0 / kStandardGravity},
}};

/// A heading as it is compared: "Yaw Rate" and "yaw_rate" are the same.
std::string heading_key(std::string_view heading) {
  std::string key = lower_case(heading);
  const auto is_filler = [](char c) {
    return std::string_view(" _-./'\"()[]").find(c) != std::string_view::npos;
  };
  key.erase(std::remove_if(key.begin(), key.end(), is_filler), key.end());
  return key;
}

const Unit* find_unit(Quantity quantity, std::string_view key) {
  for (const Unit& unit : kUnits) {
    for (const std::string_view name : unit.names) {
      if (unit.quantity == quantity && !name.empty() && heading_key(name) == key) return &unit;
    }
  }
  return nullptr;
}

/// The unit, perhaps empty, if `heading` is `name` with one: "speed", "Speed (km/h)" or "speed_kmh".
std::optional<std::string> unit_after(std::string_view heading, std::string_view name, Quantity quantity) {
  const std::size_t bracket = heading.find_first_of("([");
  if (heading_key(heading.substr(0, bracket)) == heading_key(name)) {
    if (bracket == std::string_view::npos) return "";
    return std::string(heading.substr(bracket + 1, heading.find_first_of(")]", bracket) - bracket - 1));
  }
  for (std::size_t gap = heading.find_first_of("_ "); gap < heading.size() && gap <= 2 * name.size();
       gap = heading.find_first_of("_ ", gap + 1)) {
    if (heading_key(heading.substr(0, gap)) == heading_key(name) &&
        find_unit(quantity, heading_key(heading.substr(gap))) != nullptr) {
      return std::string(heading.substr(gap + 1));
    }
  }
  return std::nullopt;
}

/// A line read as a header.
struct Header {
  Cells cells;
  std::vector<ColumnPlace> places;
  std::size_t found = 0;
  std::string missing;  // the first required column that it lacks
  std::string fault;    // why it cannot be used although it may lack none
};

ColumnPlace place_of(const Column& column, Header& header) {
  ColumnPlace place;
  for (const std::string_view name : column.names) {
    for (std::size_t i = 0; i < header.cells.size(); ++i) {
      const auto unit = unit_after(header.cells[i], name, column.quantity);
      if (!unit) continue;
      if (place.cell != ColumnPlace::kAbsent) header.fault = "two columns are named " + in_quotes(name);
      place.cell = i;
      place.name = name;
      if (const Unit* known = find_unit(column.quantity, heading_key(*unit))) {
        place.per_si_unit = known->per_si_unit;
      } else if (!unit->empty() && column.quantity != Quantity::other) {
        header.fault =
            "the unit of " + in_quotes(header.cells[i]) + " is not known; use metres, seconds and radians";
      }
    }
    if (place.cell != ColumnPlace::kAbsent) break;
  }
  return place;
}

Header read_header(std::string_view line, char delimiter, const std::vector<Column>& columns) {
  Header header;
  split_row(line, delimiter, header.cells);
  // Between blanks, "time [s]" is one heading.
  for (std::size_t i = header.cells.size(); delimiter == kBlanks && i-- > 1;) {
    const std::string_view cell = header.cells[i];
    if (cell.empty() || (cell[0] != '(' && cell[0] != '[')) continue;
    const char* start = header.cells[i - 1].data();
    header.cells[i - 1] = {start, static_cast<std::size_t>(cell.data() + cell.size() - start)};
    header.cells.erase(header.cells.begin() + static_cast<std::ptrdiff_t>(i));
  }
  for (const Column& column : columns) {
    header.places.push_back(place_of(column, header));
    if (header.places.back().cell != ColumnPlace::kAbsent) {
      ++header.found;
    } else if (column.required && header.missing.empty()) {
      header.missing = column.names.front();
    }
  }
  return header;
}

/// The reading of a line that names the most columns, and its delimiter.
std::pair<Header, char> best_header(std::string_view line, const std::vector<Column>& columns) {
  std::pair<Header, char> best{read_header(line, '\t', columns), '\t'};
  for (const char delimiter : {';', ',', '|', kBlanks}) {
    Header header = read_header(line, delimiter, columns);
    if (header.found > best.first.found) best = {std::move(header), delimiter};
  }
  return best;
}

/// A line read as numbers.
struct NumberRow {
  char delimiter = kBlanks;
  std::size_t width = 0;
  std::size_t numbers = 0;
};

/// The comma comes last, so that "1,5;2,5" and "1,5 2,5" are two numbers each.
NumberRow best_number_row(std::string_view line) {
  NumberRow best;
  Cells cells;
  for (const char delimiter : {kBlanks, ';', '|', ','}) {
    split_row(line, delimiter, cells);
    const auto numbers = static_cast<std::size_t>(
        std::count_if(cells.begin(), cells.end(), [](auto cell) { return parse_number(cell).has_value(); }));
    const NumberRow row{delimiter, cells.size(), numbers};
    if (numbers > 0 && numbers == row.width) return row;
    if (numbers > best.numbers) best = row;
  }
  return best;
}

class LayoutFinder {
 public:
  LayoutFinder(std::string_view text, const std::vector<Column>& columns)
      : text_(text),
        columns_(columns),
        required_(static_cast<std::size_t>(
            std::count_if(columns.begin(), columns.end(), [](const Column& c) { return c.required; }))) {}

  TableLayout find() {
    std::optional<std::size_t> first_row;
    int titles = 0;
    for (std::size_t at = 0; at < text_.size() && titles < kMaxTitleLines; at += line_at(at).size() + 1) {
      const std::string_view line = line_at(at);
      if (line.find_first_not_of(" \t,;|\"") == std::string_view::npos) continue;
      if (comment_mark(line) > 0) {
        if (!first_row) above_.push_back(at);
        continue;
      }
      const auto [header, delimiter] = best_header(line, columns_);
      if (header.missing.empty()) return with_header(at, header, delimiter);
      // Half numbers may be a damaged first row, which must not pass for a title, or a note above a header.
      const NumberRow row = best_number_row(line);
      if (!first_row && row.numbers > 0 && 2 * row.numbers >= row.width) first_row = at;
      if (row.numbers >= required_ && row.numbers == row.width) break;
      if (!first_row) above_.push_back(at);
      ++titles;
    }
    if (first_row) return from_first_row(*first_row);
    for (const std::size_t at : above_) refuse_partial_header(at, {});
    throw Error("found no rows of " + required_names(columns_));
  }

 private:
  std::string_view line_at(std::size_t at) const { return first_line(text_.substr(at)); }

  TableLayout with_header(std::size_t at, const Header& header, char delimiter) const {
    if (!header.fault.empty()) fail_at(text_, at, header.fault);
    const std::size_t start = std::min(at + line_at(at).size() + 1, text_.size());
    // With one column there is no delimiter to see, and tabs may be mere padding.
    const bool padded = delimiter == '\t' && header.cells.size() == 1;
    TableLayout layout{
        padded ? kBlanks : delimiter, start, header.cells.size(), true, line_at(at), header.places};
    take_units_row(layout);
    return layout;
  }

  /// Loggers put a row such as "s;km/h;deg/s" under the header. Any other row is left to be read as data.
  void take_units_row(TableLayout& layout) const {
    Cells cells;
    const std::size_t length = split_row(text_.substr(layout.start), layout.delimiter, cells);
    std::vector<ColumnPlace> places = layout.places;
    for (std::size_t i = 0; i < places.size(); ++i) {
      if (places[i].cell >= cells.size()) continue;
      const std::string key = heading_key(cells[places[i].cell]);
      if (const Unit* unit = find_unit(columns_[i].quantity, key)) {
        places[i].per_si_unit = unit->per_si_unit;
      } else if (!key.empty()) {
        return;
      }
    }
    layout.places = places;
    layout.start += length;
  }

  /// A header with a column that we do not know must not pass for a title: the order may be another.
  void refuse_partial_header(std::size_t at, const NumberRow& row) const {
    if (comment_mark(line_at(at)) > 0 || required_ == 1) return;
    const Header header = best_header(line_at(at), columns_).first;
    Cells cells;
    split_row(line_at(at), row.delimiter, cells);
    const bool as_wide = cells.size() == row.width && (header.found > 0 || row.delimiter != kBlanks);
    if (header.found >= 2 || as_wide) {
      fail_at(
          text_, at,
          "the header has no column " + in_quotes(header.missing) + "; expected " + required_names(columns_));
    }
  }

  TableLayout from_first_row(std::size_t start) const {
    const NumberRow row = best_number_row(line_at(start));
    TableLayout layout{row.delimiter, start, row.width, false, {}, std::vector<ColumnPlace>(columns_.size())};
    for (std::size_t i = 0; i < std::min(row.width, columns_.size()); ++i) layout.places[i].cell = i;
    for (const std::size_t at : above_) {
      refuse_partial_header(at, row);
      const std::string_view line = line_at(at);
      const Header header = best_header(line.substr(comment_mark(line)), columns_).first;
      if (!header.missing.empty() || header.cells.size() != row.width) continue;
      if (!header.fault.empty()) fail_at(text_, at, header.fault);
      layout.places = header.places;
      layout.has_header = true;
    }
    return layout;
  }

  std::string_view text_;
  const std::vector<Column>& columns_;
  std::size_t required_;
  std::vector<std::size_t> above_;  // where the comments and titles above the first row begin
};

}  // namespace

TableLayout find_layout(std::string_view text, const std::vector<Column>& columns) {
  return LayoutFinder(text, columns).find();
}

std::string required_names(const std::vector<Column>& columns) {
  std::string names;
  for (const Column& column : columns) {
    if (column.required) names.append(names.empty() ? "" : ", ").append(column.names.front());
  }
  return names;
}

void fail_at(std::string_view text, std::size_t offset, const std::string& cause) {
  const std::string_view before = text.substr(0, offset);
  throw Error("line " + std::to_string(std::count(before.begin(), before.end(), '\n') + 1) + ": " + cause);
}

}  // namespace waymark::detail
