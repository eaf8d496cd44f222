#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include <waymark/core/error.hpp>

#include "cli/command.hpp"
#include "io/text.hpp"

namespace waymark::cli {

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
    std::string key = detail::lower_case(name);
    key.erase(std::remove_if(key.begin(), key.end(), [](char c) { return c == '-' || c == '_' || c == ' '; }),
              key.end());
    return key;
  };
  for (const auto& [name, value] : choices) {
    if (plain(name) == plain(word)) return &value;
  }
  return nullptr;
}

/// The value that an option names.
template <class Value>
Value chosen(const Arguments& arguments, const std::string& option, const Choices<Value>& choices) {
  if (const Value* value = find_choice(arguments.text(option), choices)) return *value;
  throw Error(option + " takes one of " + names_of(choices) + ", not " +
              detail::in_quotes(arguments.text(option)));
}

}  // namespace waymark::cli
