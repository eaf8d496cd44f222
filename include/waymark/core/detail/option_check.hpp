#pragma once

#include <charconv>
#include <cmath>
#include <string>

#include <waymark/core/detail/finite.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/error.hpp>

namespace waymark::detail {

/// A number as a message should show it: short, and the same in every locale.
WAYMARK_API std::string to_text(double value);

/// Checks the fields of an options struct, and throws an Error that names the first bad one.
/// NaN fails every check.
class OptionCheck {
 public:
  explicit OptionCheck(const char* owner) : owner_(owner) {}

  WAYMARK_API const OptionCheck& finite(const char* name, double value) const;
  WAYMARK_API const OptionCheck& positive(const char* name, double value) const;
  WAYMARK_API const OptionCheck& at_least(const char* name, double value, double low) const;
  WAYMARK_API const OptionCheck& between(const char* name, double value, double low, double high) const;

 private:
  [[noreturn]] WAYMARK_API void fail(const char* name, double value, const std::string& wanted) const;
  const char* owner_;
};

}  // namespace waymark::detail

#if WAYMARK_DEFINES(core)
namespace waymark::detail {

std::string to_text(double value) {
  char text[32];
  return {text, std::to_chars(text, text + sizeof text, value, std::chars_format::general, 15).ptr};
}

const OptionCheck& OptionCheck::finite(const char* name, double value) const {
  if (!is_finite(value)) fail(name, value, "finite");
  return *this;
}

const OptionCheck& OptionCheck::positive(const char* name, double value) const {
  if (!is_finite(value) || value <= 0.0) fail(name, value, "positive and finite");
  return *this;
}

const OptionCheck& OptionCheck::at_least(const char* name, double value, double low) const {
  if (!is_at_most(low, value)) fail(name, value, "at least " + to_text(low));
  return *this;
}

const OptionCheck& OptionCheck::between(const char* name, double value, double low, double high) const {
  if (!is_between(value, low, high)) fail(name, value, "between " + to_text(low) + " and " + to_text(high));
  return *this;
}

void OptionCheck::fail(const char* name, double value, const std::string& wanted) const {
  throw Error(std::string(owner_) + "::" + name + " must be " + wanted + ", but is " + to_text(value));
}

}  // namespace waymark::detail
#endif
