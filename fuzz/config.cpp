#include <cstdlib>

#include <waymark/config/configuration.hpp>

#include "fuzz.hpp"

WAYMARK_FUZZ(bytes) {
  const waymark::Configuration config = waymark::parse_configuration(bytes);
  // What was accepted must print, and read back to the same.
  try {
    const std::string printed = waymark::to_yaml(config);
    if (waymark::to_yaml(waymark::parse_configuration(printed)) != printed) std::abort();
  } catch (const waymark::Error&) {
    std::abort();
  }
}
