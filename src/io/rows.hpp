#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

namespace waymark::detail {

using Cells = std::vector<std::string_view>;

/// As a delimiter: any run of spaces and tabs.
inline constexpr char kBlanks = ' ';

/// Replaces `cells` by those of the first row of `text`, trimmed, out of their quotes, and without empty
/// ones at the end. Returns the row's length with its line end; a quoted cell may span lines.
std::size_t split_row(std::string_view text, char delimiter, Cells& cells);

/// The length of the mark that makes the first line of `text` a comment, indent included; else 0.
std::size_t comment_mark(std::string_view text);

/// The first line, without its end.
inline std::string_view first_line(std::string_view text) { return text.substr(0, text.find('\n')); }

}  // namespace waymark::detail
