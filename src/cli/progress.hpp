#pragma once

#include <algorithm>
#include <chrono>
#include <iostream>
#include <string>

#include <unistd.h>

#include <waymark/offline/replay.hpp>

#include "cli/report_page.hpp"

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

  /// Stays silent if standard output, which is being written to, is a terminal as well.
  void give_way_to_output() { on_terminal_ = on_terminal_ && ::isatty(STDOUT_FILENO) == 0; }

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

/// The clock of one long step.
class Pace {
 public:
  /// Whether it is time for another line. The first is due at once.
  bool due() {
    constexpr double kInterval = 0.1;  // s between lines: faster cannot be read
    if (elapsed() < next_line_) return false;
    next_line_ = elapsed() + kInterval;
    return true;
  }

  /// Such as ", 40 %, 12 s left", at the pace so far; nothing until that can be told.
  std::string outlook(double share) const {
    constexpr double kMostSeconds = 100.0;
    constexpr double kTellingShare = 0.02;
    constexpr double kTellingSeconds = 1.0;
    if (share <= 0.0 || (share < kTellingShare && elapsed() < kTellingSeconds)) return {};
    const double left = elapsed() * (1.0 - share) / share;
    return ", " + fixed(100.0 * share, 0) + " %, " +
           (left < kMostSeconds ? fixed(left, 0) + " s" : fixed(left / 60.0, 0) + " min") + " left";
  }

 private:
  double elapsed() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  double next_line_ = 0.0;
};

/// Counts the scans of a drive.
class Progress : public StatusLine {
 public:
  explicit Progress(const DriveReader& drive) : drive_(drive) {}

  void advance() {
    ++done_;
    if (!pace_.due()) return;
    std::string line = "scan " + std::to_string(done_);
    if (const auto total = drive_.scan_count()) line += " of " + std::to_string(*total);
    show(line + pace_.outlook(drive_.share_read()));
  }

  /// For one pass over the drive, which this must outlive. The pass is also put on the command's page.
  ReplayHooks hooks() {
    return {current_page(), [this] { advance(); }, [this] { show("closing loops and solving"); }};
  }

 private:
  const DriveReader& drive_;
  Pace pace_;
  std::size_t done_ = 0;
};

}  // namespace waymark::cli
