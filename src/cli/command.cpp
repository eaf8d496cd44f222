#include "cli/command.hpp"

#include <algorithm>
#include <cmath>

#include <waymark/core/error.hpp>

#include "io/rows.hpp"

namespace waymark::cli {

std::vector<double> Arguments::numbers(const std::string& name, const std::string& form) const {
  detail::Cells cells;
  detail::split_row(text(name), ',', cells);
  std::vector<double> values;
  for (const std::string_view cell : cells) {
    const auto number = detail::parse_number(cell);
    if (number && std::isfinite(number->value)) values.push_back(number->value);
  }
  const auto count = static_cast<std::size_t>(std::count(form.begin(), form.end(), ',')) + 1;
  if (cells.size() != count || values.size() != count) {
    throw Error(name + " takes " + form + " in numbers with decimal points, not " +
                detail::in_quotes(text(name)));
  }
  return values;
}

}  // namespace waymark::cli
