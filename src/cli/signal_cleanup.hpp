#pragma once

#include <filesystem>
#include <vector>

namespace waymark::cli {

/// While it lives, the hidden files in which `outputs` are built are removed if the process is killed.
/// A signal handler cannot walk folders safely, so a small watchdog process waits to do it.
/// There can be one at a time, made on the main thread before any other starts.
class SignalCleanup {
 public:
  explicit SignalCleanup(const std::vector<std::filesystem::path>& outputs);
  SignalCleanup(const SignalCleanup&) = delete;
  SignalCleanup& operator=(const SignalCleanup&) = delete;
  ~SignalCleanup();
};

}  // namespace waymark::cli
