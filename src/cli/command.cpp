#include "cli/command.hpp"

#include <algorithm>
#include <iomanip>
#include <sstream>

#include <strings.h>

#include <waymark/config/configuration.hpp>

namespace waymark::cli {

std::vector<double> Arguments::numbers(const std::string& name, const std::string& form) const {
  try {
    return parse_numbers(text(name), form);
  } catch (const Error& error) {
    throw Error(name + ' ' + error.what());
  }
}

std::string fixed(double value, int decimals) {
  std::ostringstream text;
  text << std::fixed << std::setprecision(decimals) << value;
  return text.str();
}

bool has_extension(const std::filesystem::path& path, std::initializer_list<const char*> extensions) {
  return std::any_of(extensions.begin(), extensions.end(), [&](const char* extension) {
    return ::strcasecmp(path.extension().c_str(), extension) == 0;
  });
}

}  // namespace waymark::cli
