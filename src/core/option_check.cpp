#include <charconv>
#include <cmath>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>

namespace waymark::detail {

std::string to_text(double value) {
  char text[32];
  return {text, std::to_chars(text, text + sizeof text, value, std::chars_format::general, 15).ptr};
}

const OptionCheck& OptionCheck::finite(const char* name, double value) const {
  if (!std::isfinite(value)) fail(name, value, "finite");
  return *this;
}

const OptionCheck& OptionCheck::positive(const char* name, double value) const {
  if (!(value > 0.0 && std::isfinite(value))) fail(name, value, "positive and finite");
  return *this;
}

const OptionCheck& OptionCheck::at_least(const char* name, double value, double low) const {
  if (!(value >= low)) fail(name, value, "at least " + to_text(low));
  return *this;
}

const OptionCheck& OptionCheck::between(const char* name, double value, double low, double high) const {
  if (!(value >= low && value <= high))
    fail(name, value, "between " + to_text(low) + " and " + to_text(high));
  return *this;
}

void OptionCheck::fail(const char* name, double value, const std::string& wanted) const {
  throw Error(std::string(owner_) + "::" + name + " must be " + wanted + ", but is " + to_text(value));
}

}  // namespace waymark::detail
