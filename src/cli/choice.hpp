#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include <waymark/core/error.hpp>

#include "cli/command.hpp"
#include "io/text.hpp"

namespace waymark::cli {

/// The value that an option names. Case and punctuation do not count.
template <class Value>
Value chosen(const Arguments& arguments, const std::string& option,
             const std::vector<std::pair<std::string, Value>>& choices) {
  const auto plain = [](const std::string& name) {
    std::string key = detail::lower_case(name);
    key.erase(std::remove_if(key.begin(), key.end(), [](char c) { return c == '-' || c == '_' || c == ' '; }),
              key.end());
    return key;
  };
  std::string names;
  for (const auto& [name, value] : choices) {
    if (plain(name) == plain(arguments.text(option))) return value;
    names += (names.empty() ? "" : ", ") + name;
  }
  throw Error(option + " takes one of " + names + ", not " + detail::in_quotes(arguments.text(option)));
}

}  // namespace waymark::cli
