#pragma once

#include <string>

namespace waymark::detail {

/// A number as a message should show it: short, and the same in every locale.
std::string to_text(double value);

/// Checks the fields of an options struct, and throws an Error that names the first bad one.
/// NaN fails every check.
class OptionCheck {
 public:
  explicit OptionCheck(const char* owner) : owner_(owner) {}

  const OptionCheck& finite(const char* name, double value) const;
  const OptionCheck& positive(const char* name, double value) const;
  const OptionCheck& at_least(const char* name, double value, double low) const;
  const OptionCheck& between(const char* name, double value, double low, double high) const;

 private:
  [[noreturn]] void fail(const char* name, double value, const std::string& wanted) const;
  const char* owner_;
};

}  // namespace waymark::detail
