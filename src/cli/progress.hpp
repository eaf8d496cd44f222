#pragma once

#include <cstddef>
#include <iostream>
#include <optional>
#include <string>

#include <unistd.h>

namespace waymark::cli {

/// Counts scans on standard error if that is a terminal, and wipes its line at the end.
class Progress {
 public:
  explicit Progress(std::optional<std::size_t> total)
      : total_(total ? " of " + std::to_string(*total) : "") {}
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() {
    if (width_ > 0) std::cerr << '\r' + std::string(width_, ' ') + '\r';
  }

  void advance() {
    if (!on_terminal_) return;
    const std::string line = "scan " + std::to_string(++done_) + total_;
    width_ = line.size();
    std::cerr << '\r' + line;
  }

 private:
  bool on_terminal_ = ::isatty(STDERR_FILENO) != 0;
  std::string total_;
  std::size_t done_ = 0;
  std::size_t width_ = 0;
};

}  // namespace waymark::cli
