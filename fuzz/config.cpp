#include "cli/config/config.hpp"

#include <cstdlib>

#include "fuzz.hpp"

WAYMARK_FUZZ(bytes) {
  const waymark::cli::Config config = waymark::cli::parse_config(bytes);
  // What was accepted must print, and read back to the same.
  try {
    const std::string printed = waymark::cli::to_yaml(config);
    if (waymark::cli::to_yaml(waymark::cli::parse_config(printed)) != printed) std::abort();
  } catch (const waymark::Error&) {
    std::abort();
  }
}
