#pragma once

#include <optional>
#include <string>
#include <string_view>

// Characters and numbers of text files. Nothing here depends on the locale.
namespace waymark::detail {

/// A file's text as UTF-8 with "\n" line ends, from UTF-8, UTF-16 or UTF-32 with any line ends. Bytes of a
/// legacy code page pass through. Throws if the bytes are not text.
std::string decode_text(std::string_view bytes);

std::string lower_case(std::string_view text);

/// Without the spaces and tabs around it.
std::string_view trimmed(std::string_view text);

/// A piece of a file, fit for a message: in quotes, short, and free of control characters.
std::string in_quotes(std::string_view text);

struct WrittenNumber {
  double value = 0.0;
  char decimal_mark = 0;  ///< '.', ',', or 0 if it has none
};

/// The number that all of `text` spells, with a decimal point or comma. Thousands may be grouped where
/// that leaves no doubt, as in 1,234.5 or 1 234. "nan" and "inf" are numbers.
std::optional<WrittenNumber> parse_number(std::string_view text);

/// Whether `text` is empty, or one of the words that programs write for a missing value, such as "NA".
bool means_no_value(std::string_view text);

/// A number with this many decimals.
std::string fixed(double value, int decimals);

/// Appends the same.
void append_fixed(std::string& text, double value, int decimals);

/// Appends the shortest number without an exponent that reads back as `value`.
void append_exact(std::string& text, double value);

}  // namespace waymark::detail
