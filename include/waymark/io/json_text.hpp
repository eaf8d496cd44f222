#pragma once

#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace waymark {

class JsonText;
using JsonMembers = std::vector<std::pair<std::string, JsonText>>;

/// A JSON value, already written out, for programs that print results. It cannot parse, and so spares them
/// the compile time of a JSON library.
class JsonText {
 public:
  JsonText() = default;
  JsonText(bool value) : text_(value ? "true" : "false") {}
  /// null unless it is finite.
  JsonText(double value);
  template <class Integer, class = std::enable_if_t<std::is_integral_v<Integer>>>
  JsonText(Integer value) : text_(std::to_string(value)) {}
  /// Bytes that are not UTF-8, as in some file names, become U+FFFD.
  JsonText(const std::string& value);
  JsonText(const char* value) : JsonText(std::string(value)) {}

  static JsonText list(const std::vector<JsonText>& items);
  static JsonText object(const JsonMembers& members);
  /// `text` has to be valid JSON.
  static JsonText verbatim(std::string text);

  const std::string& text() const { return text_; }

 private:
  std::string text_ = "null";
};

}  // namespace waymark
