#pragma once

#include <cmath>
#include <functional>
#include <limits>
#include <optional>
#include <type_traits>

#include <waymark/core/error.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/io/json_text.hpp>

#include "io/choice.hpp"

// The keys of a configuration file, and how each kind of value is spelt.
namespace waymark::detail::yaml {

/// A value as it was written: one word, or the items of a list.
using Words = std::vector<std::string>;

struct Field {
  std::string key;
  std::string help;
  std::string shown;                       ///< its value now
  std::function<void(const Words&)> read;  ///< throws an Error that says what it takes
};

inline std::string spelt(double value) {
  if (std::isinf(value)) return value > 0.0 ? ".inf" : "-.inf";
  std::string text;
  append_exact(text, value);
  return text;
}

inline std::string spelt(int value) { return std::to_string(value); }
inline std::string spelt(std::size_t value) { return std::to_string(value); }
inline std::string spelt(bool value) { return value ? "true" : "false"; }
inline std::string spelt(const std::string& value) { return JsonText(value).text(); }

inline std::string spelt(const std::vector<double>& values) {
  std::string text;
  for (const double value : values) text += (text.empty() ? "[" : ", ") + spelt(value);
  return text + "]";
}

inline std::string spelt(const Vector3& v) { return spelt(std::vector{v.x(), v.y(), v.z()}); }
inline std::string spelt(const Pose2& pose) { return spelt(std::vector{pose.x, pose.y, pose.yaw}); }

inline std::string spelt(const Pose3& pose) {
  std::vector<double> rows(12);
  for (int i = 0; i < 12; ++i) rows[i] = pose(i / 4, i % 4);
  return spelt(rows);
}

template <class Value>
std::string spelt(const std::optional<Value>& value) {
  return value ? spelt(*value) : "auto";
}

[[noreturn]] inline void refuse_words(const Words& words, const std::string& wanted) {
  throw Error("takes " + wanted + ", not " +
              (words.size() == 1 ? in_quotes(words[0]) : "a list of " + std::to_string(words.size())));
}

inline void read_words(const Words& words, double& value) {
  std::string word = words.size() == 1 ? lower_case(words[0]) : "";
  if (const std::size_t dot = word.find(".inf"); dot != std::string::npos) word.erase(dot, 1);
  const auto number = parse_number(word);
  // A comma may mark decimals or thousands.
  if (!number || std::isnan(number->value) || word.find(',') != std::string::npos)
    refuse_words(words, "a number with a decimal point");
  value = number->value;
}

template <class Whole, class = std::enable_if_t<std::is_integral_v<Whole>>>
void read_words(const Words& words, Whole& value) {
  const auto number = words.size() == 1 ? parse_number(words[0]) : std::nullopt;
  if (!number || number->decimal_mark != 0 || number->value != std::floor(number->value) ||
      number->value < 0.0 || number->value > std::numeric_limits<int>::max())
    refuse_words(words, "a whole number from 0 to " + spelt(std::numeric_limits<int>::max()));
  value = static_cast<Whole>(number->value);
}

inline void read_words(const Words& words, bool& value) {
  const std::string word = words.size() == 1 ? lower_case(words[0]) : "";
  value = word == "true" || word == "yes" || word == "on";
  if (!value && word != "false" && word != "no" && word != "off") refuse_words(words, "true or false");
}

inline void read_words(const Words& words, std::string& value) {
  if (words.size() != 1) refuse_words(words, "text");
  value = words[0];
}

inline std::vector<double> numbers_in(const Words& words, std::size_t count) {
  if (words.size() != count) refuse_words(words, "a list of " + std::to_string(count) + " numbers");
  std::vector<double> values(count);
  for (std::size_t i = 0; i < count; ++i) {
    read_words({words[i]}, values[i]);
    if (std::isinf(values[i])) refuse_words({words[i]}, "finite numbers");
  }
  return values;
}

inline void read_words(const Words& words, Vector3& value) {
  const auto v = numbers_in(words, 3);
  value = {v[0], v[1], v[2]};
}

inline void read_words(const Words& words, Pose2& value) {
  const auto v = numbers_in(words, 3);
  value = {v[0], v[1], v[2]};
}

inline void read_words(const Words& words, Pose3& value) {
  constexpr double kRounding = 1e-3;  // Of a rotation that was printed with few digits.
  const auto rows = numbers_in(words, 12);
  value = Pose3::Identity();
  for (int i = 0; i < 12; ++i) value.matrix()(i / 4, i % 4) = rows[i];
  const Matrix3 rotation = value.linear();
  if (!rotation.isUnitary(kRounding) || rotation.determinant() < 0.0)
    throw Error("takes a rotation and a translation, row by row");
}

template <class Value>
void read_words(const Words& words, std::optional<Value>& value) {
  value.reset();
  if (words.size() != 1 || lower_case(words[0]) != "auto") read_words(words, value.emplace());
}

template <class Value>
Field field(const char* key, Value& value, const char* help) {
  return {key, help, spelt(value), [&value](const Words& words) { read_words(words, value); }};
}

template <class Value>
Field field(const char* key, Value& value, const Choices<Value>& choices) {
  const auto now =
      std::find_if(choices.begin(), choices.end(), [&](const auto& c) { return c.second == value; });
  return {key, "one of " + names_of(choices), now->first, [&value, choices](const Words& words) {
            const auto found = words.size() == 1 ? find_choice(words[0], choices) : nullptr;
            if (found == nullptr) refuse_words(words, "one of " + names_of(choices));
            value = *found;
          }};
}

}  // namespace waymark::detail::yaml
