#include "io/rows.hpp"

#include <algorithm>

#include "io/text.hpp"

namespace waymark::detail {
namespace {

bool is_blank(char c) { return c == ' ' || c == '\t'; }

bool ends_cell(char c, char delimiter) {
  return c == '\n' || c == delimiter || (delimiter == kBlanks && c == '\t');
}

std::size_t skip_padding(std::string_view text, std::size_t at, char delimiter) {
  while (at < text.size() && is_blank(text[at]) && (delimiter == kBlanks || text[at] != delimiter)) ++at;
  return at;
}

/// Where the quote that closes the cell at `start` is, or 0 if the cell is not a quoted one.
std::size_t closing_quote(std::string_view text, std::size_t start, char delimiter) {
  if (start == text.size() || text[start] != '"') return 0;
  std::size_t quote = text.find('"', start + 1);
  while (quote < text.size() - 1 && text[quote + 1] == '"') quote = text.find('"', quote + 2);
  if (quote == std::string_view::npos) return 0;
  const std::size_t after = delimiter == kBlanks ? quote + 1 : skip_padding(text, quote + 1, delimiter);
  return after == text.size() || ends_cell(text[after], delimiter) ? quote : 0;
}

}  // namespace

std::size_t split_row(std::string_view text, char delimiter, Cells& cells) {
  cells.clear();
  std::size_t at = 0;
  for (bool more = true; more; ++at) {
    const std::size_t start = skip_padding(text, at, delimiter);
    const std::size_t quote = closing_quote(text, start, delimiter);
    const bool remark = delimiter == kBlanks && start < text.size() && text[start] == '#';
    at = std::max(start, quote);
    while (at < text.size() && !ends_cell(text[at], remark ? '\n' : delimiter)) ++at;
    if (!remark) {
      cells.push_back(
          trimmed(quote > 0 ? text.substr(start + 1, quote - start - 1) : text.substr(start, at - start)));
    }
    more = at < text.size() && text[at] != '\n';
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return std::min(at, text.size());
}

std::size_t comment_mark(std::string_view text) {
  const std::size_t indent = skip_padding(text, 0, kBlanks);
  const std::string_view line = text.substr(indent);
  if (line.empty() || (line[0] != '#' && line[0] != '%' && line.substr(0, 2) != "//")) return 0;
  // A spreadsheet's error value is a bad cell, and its row must not vanish.
  for (const std::string_view error : {"#N/A", "#VALUE!", "#REF!", "#DIV/0!", "#NUM!", "#NAME?"}) {
    if (line.substr(0, error.size()) == error) return 0;
  }
  return std::min(text.find_first_not_of("#%/", indent), text.size());
}

}  // namespace waymark::detail
