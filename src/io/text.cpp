#include "io/text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <utility>

#include <fast_float/fast_float.h>

#include <waymark/core/error.hpp>

namespace waymark::detail {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t kLongestFixed = 400;  // characters of any double without an exponent

bool begins_with(std::string_view text, std::string_view start) {
  return text.substr(0, start.size()) == start;
}

struct Encoding {
  std::size_t unit = 1;  // bytes
  bool big_endian = false;
};

Encoding encoding_of(std::string_view bytes) {
  if (begins_with(bytes, "\xFF\xFE\0\0"sv)) return {4, false};
  if (begins_with(bytes, "\0\0\xFE\xFF"sv)) return {4, true};
  if (begins_with(bytes, "\xFF\xFE")) return {2, false};
  if (begins_with(bytes, "\xFE\xFF")) return {2, true};
  // UTF-16 without a mark shows in the zero half of its first character.
  if (bytes.size() >= 2 && (bytes[0] == 0) != (bytes[1] == 0)) return {2, bytes[0] == 0};
  return {};
}

void append_utf8(std::string& text, std::uint32_t code) {
  constexpr std::array<std::uint32_t, 4> kLeads = {0x00, 0xC0, 0xE0, 0xF0};
  const std::size_t more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>(kLeads[more] | (code >> (6 * more)));
  for (std::size_t i = more; i-- > 0;) text += static_cast<char>(0x80U | ((code >> (6 * i)) & 0x3FU));
}

std::string wide_to_utf8(std::string_view bytes, Encoding encoding) {
  if (bytes.size() % encoding.unit != 0)
    throw Error("the file is not text, or is cut off inside a character");
  const auto unit_at = [&](std::size_t at) {
    std::uint32_t code = 0;
    for (std::size_t i = 0; i < encoding.unit && at < bytes.size(); ++i) {
      code = code << 8U |
             static_cast<unsigned char>(bytes[at + (encoding.big_endian ? i : encoding.unit - 1 - i)]);
    }
    return code;
  };
  std::string text;
  for (std::size_t at = 0; at < bytes.size(); at += encoding.unit) {
    std::uint32_t code = unit_at(at);
    if (code >> 10U == 0xD800U >> 10U && unit_at(at + encoding.unit) >> 10U == 0xDC00U >> 10U) {
      at += encoding.unit;
      code = 0x10000U + ((code & 0x3FFU) << 10U | (unit_at(at) & 0x3FFU));
    }
    const bool valid = code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF);
    append_utf8(text, valid ? code : 0xFFFD);
  }
  return text;
}

/// What editors and spreadsheets write, and what it stands for.
constexpr std::array<std::pair<std::string_view, std::string_view>, 9> kPlainForms = {{
    {"\r\r\n", "\n"},  // CRLF written through a stream that adds its own CR
    {"\r\n", "\n"},
    {"\r", "\n"},
    {"\x1A", ""},           // DOS end of file
    {"\xEF\xBB\xBF", ""},   // byte-order mark
    {"\xE2\x80\x8B", ""},   // zero-width space
    {"\xC2\xA0", " "},      // no-break space
    {"\xE2\x80\xAF", " "},  // narrow no-break space
    {"\xE2\x88\x92", "-"},  // minus sign
}};

std::string plain_text(std::string_view text) {
  std::string plain;
  plain.reserve(text.size());
  while (true) {
    const auto run = std::find_if(text.begin(), text.end(), [](unsigned char c) {
      return c >= 0x80 || (c < ' ' && c != '\n' && c != '\t');
    });
    const auto length = static_cast<std::size_t>(run - text.begin());
    plain.append(text.substr(0, length));
    text.remove_prefix(length);
    if (text.empty()) return plain;
    if (text[0] == 0) throw Error("the file is not text: it holds zero bytes");
    const auto form = std::find_if(kPlainForms.begin(), kPlainForms.end(),
                                   [&](const auto& pair) { return begins_with(text, pair.first); });
    plain.append(form == kPlainForms.end() ? text.substr(0, 1) : form->second);
    text.remove_prefix(form == kPlainForms.end() ? 1 : form->first.size());
  }
}

std::optional<double> parse_plain(std::string_view text, char decimal_mark) {
  double value = 0.0;
  const char* end = text.data() + text.size();
  const auto result = fast_float::from_chars_advanced(
      text.data(), end, value, fast_float::parse_options(fast_float::chars_format::general, decimal_mark));
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  return value;
}

/// A number whose thousands are set apart by a space, an apostrophe, or the mark that is not the decimal one.
std::optional<WrittenNumber> parse_grouped(std::string_view text) {
  constexpr std::size_t kGroup = 4;  // a separator and three digits
  const std::size_t sign = begins_with(text, "-") ? 1 : 0;
  std::size_t at = text.find_first_not_of("0123456789", sign);
  if (at <= sign || at > sign + 3 || " '.,"sv.find(text[at]) == std::string_view::npos) return std::nullopt;
  const char separator = text[at];
  std::string digits(text.substr(0, at));
  for (; at < text.size() && text[at] == separator; at += kGroup) {
    if (std::min(text.find_first_not_of("0123456789", at + 1), text.size()) != at + kGroup)
      return std::nullopt;
    digits += text.substr(at + 1, kGroup - 1);
  }
  const std::string_view rest = text.substr(at);
  const char mark = separator == '.' || begins_with(rest, ",") ? ',' : '.';
  const auto value = parse_plain(digits.append(rest), mark);
  if (!value) return std::nullopt;
  const bool shows_mark = !rest.empty() || separator == '.' || separator == ',';
  return WrittenNumber{*value, shows_mark ? mark : '\0'};
}

}  // namespace

std::string decode_text(std::string_view bytes) {
  const Encoding encoding = encoding_of(bytes);
  return encoding.unit == 1 ? plain_text(bytes) : plain_text(wide_to_utf8(bytes, encoding));
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && (text.front() == ' ' || text.front() == '\t')) text.remove_prefix(1);
  while (!text.empty() && (text.back() == ' ' || text.back() == '\t')) text.remove_suffix(1);
  return text;
}

std::string in_quotes(std::string_view text) {
  constexpr std::size_t kLongest = 60;
  std::string shown(text.substr(0, kLongest));
  std::replace_if(
      shown.begin(), shown.end(), [](unsigned char c) { return c < ' ' || c == 0x7F; }, ' ');
  return '"' + shown + (text.size() > kLongest ? "...\"" : "\"");
}

std::optional<WrittenNumber> parse_number(std::string_view text) {
  if (begins_with(text, "+") && !begins_with(text, "+-")) text.remove_prefix(1);
  if (text.empty() || text.back() == ',') return std::nullopt;
  if (const auto value = parse_plain(text, '.')) {
    return WrittenNumber{*value, text.find('.') == std::string_view::npos ? '\0' : '.'};
  }
  if (const auto value = parse_plain(text, ',')) return WrittenNumber{*value, ','};
  return parse_grouped(text);
}

bool means_no_value(std::string_view text) {
  const std::string word = lower_case(trimmed(text));
  return word.empty() || word == "na" || word == "n/a" || word == "nan" || word == "null" || word == "none";
}

void append_fixed(std::string& text, double value, int decimals) {
  char digits[kLongestFixed];
  text.append(digits,
              std::to_chars(digits, digits + kLongestFixed, value, std::chars_format::fixed, decimals).ptr);
}

std::string fixed(double value, int decimals) {
  std::string text;
  append_fixed(text, value, decimals);
  return text;
}

void append_exact(std::string& text, double value) {
  char digits[kLongestFixed];
  text.append(digits, std::to_chars(digits, digits + kLongestFixed, value, std::chars_format::fixed).ptr);
}

}  // namespace waymark::detail
