#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "io/text.hpp"

namespace waymark::detail {

template <class Value>
using Choices = std::vector<std::pair<std::string, Value>>;

template <class Value>
std::string names_of(const Choices<Value>& choices) {
  std::string names;
  for (const auto& choice : choices) names += (names.empty() ? "" : ", ") + choice.first;
  return names;
}

/// The value that `word` names, or null. Case and punctuation do not count.
template <class Value>
const Value* find_choice(const std::string& word, const Choices<Value>& choices) {
  const auto plain = [](const std::string& name) {
    std::string key = lower_case(name);
    key.erase(std::remove_if(key.begin(), key.end(), [](char c) { return c == '-' || c == '_' || c == ' '; }),
              key.end());
    return key;
  };
  for (const auto& [name, value] : choices) {
    if (plain(name) == plain(word)) return &value;
  }
  return nullptr;
}

}  // namespace waymark::detail
