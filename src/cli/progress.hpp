#pragma once

#include <algorithm>
#include <chrono>
#include <iostream>
#include <string>

#include <unistd.h>

#include "cli/drive_input.hpp"

namespace waymark::cli {

/// Says what is going on, on standard error if that is a terminal, and wipes its line at the end.
class StatusLine {
 public:
  StatusLine() = default;
  explicit StatusLine(const std::string& text) { show(text); }
  StatusLine(const StatusLine&) = delete;
  StatusLine& operator=(const StatusLine&) = delete;
  ~StatusLine() {
    if (width_ > 0) std::cerr << '\r' + std::string(width_, ' ') + '\r';
  }

  void show(std::string text) {
    if (!on_terminal_) return;
    width_ = std::max(width_, text.size());
    text.resize(width_, ' ');
    std::cerr << '\r' + text;
  }

 private:
  bool on_terminal_ = ::isatty(STDERR_FILENO) != 0;
  std::size_t width_ = 0;
};

/// Counts the scans of a drive, with the time left at the pace so far.
class Progress : public StatusLine {
 public:
  explicit Progress(const Drive& drive) : drive_(drive) {}

  void advance() {
    constexpr double kInterval = 0.1;  // s between lines: faster cannot be read
    const double elapsed = std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
    if (++done_ > 1 && elapsed < shown_at_ + kInterval) return;
    shown_at_ = elapsed;
    std::string line = "scan " + std::to_string(done_);
    if (const auto total = drive_.scan_count()) line += " of " + std::to_string(*total);
    if (const double share = drive_.share_read(done_); share > 0.0)
      line += ", " + fixed(100.0 * share, 0) + " %, " + time_text(elapsed * (1.0 - share) / share) + " left";
    show(line);
  }

 private:
  static std::string time_text(double seconds) {
    constexpr double kMostSeconds = 100.0;
    return seconds < kMostSeconds ? fixed(seconds, 0) + " s" : fixed(seconds / 60.0, 0) + " min";
  }

  const Drive& drive_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  double shown_at_ = 0.0;
  std::size_t done_ = 0;
};

}  // namespace waymark::cli
