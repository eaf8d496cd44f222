#include <nlohmann/json.hpp>

#include <waymark/io/json_text.hpp>

namespace waymark {

JsonText::JsonText(double value) : text_(nlohmann::json(value).dump()) {}

JsonText::JsonText(const std::string& value)
    : text_(nlohmann::json(value).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace)) {}

JsonText JsonText::list(const std::vector<JsonText>& items) {
  std::string text;
  for (const JsonText& item : items) text.append(text.empty() ? "" : ", ").append(item.text_);
  return verbatim("[" + text + "]");
}

JsonText JsonText::object(const JsonMembers& members) {
  std::string text;
  for (const auto& [name, value] : members) {
    text.append(text.empty() ? "" : ", ").append(JsonText(name).text_).append(": ").append(value.text_);
  }
  return verbatim("{" + text + "}");
}

JsonText JsonText::verbatim(std::string text) {
  JsonText value;
  value.text_ = std::move(text);
  return value;
}

}  // namespace waymark
