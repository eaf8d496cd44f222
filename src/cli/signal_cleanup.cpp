#include "cli/signal_cleanup.hpp"

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>

#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include <waymark/io/output_file.hpp>

namespace waymark::cli {
namespace {

namespace fs = std::filesystem;

constexpr std::array kEndingSignals = {SIGINT, SIGTERM, SIGHUP, SIGPIPE};

pthread_t writing_thread;
std::atomic<pid_t> watchdog_process{0};
int wake_pipe = -1;  // A pipe whose closing wakes the watchdog.

[[noreturn]] void wait_and_clean_up(int pipe_end, const std::vector<fs::path>& outputs, pid_t tool) {
  char byte = 0;
  while (::read(pipe_end, &byte, 1) < 0 && errno == EINTR) {
  }
  for (const fs::path& output : outputs) remove_unfinished_outputs(output, tool);
  ::_exit(0);
}

void join_watchdog(pid_t watchdog) {
  ::close(wake_pipe);
  while (::waitpid(watchdog, nullptr, 0) < 0 && errno == EINTR) {
  }
}

/// Holds the thread that writes while the watchdog works, and then dies of the signal as a shell expects.
void end_by_signal(int number) {
  if (::pthread_equal(::pthread_self(), writing_thread) == 0) {
    ::pthread_kill(writing_thread, number);
    return;
  }
  if (const pid_t watchdog = watchdog_process.exchange(0); watchdog > 0) join_watchdog(watchdog);
  std::signal(number, SIG_DFL);
  std::raise(number);
}

}  // namespace

SignalCleanup::SignalCleanup(const std::vector<fs::path>& outputs) {
  std::array<int, 2> ends{};
  if (outputs.empty() || ::pipe(ends.data()) != 0) return;
  struct sigaction action {};
  action.sa_handler = end_by_signal;
  sigfillset(&action.sa_mask);
  // The watchdog keeps all signals blocked, since Ctrl-C reaches it too.
  sigset_t before;
  ::pthread_sigmask(SIG_BLOCK, &action.sa_mask, &before);
  const pid_t tool = ::getpid();
  const pid_t watchdog = ::fork();
  ::close(ends[watchdog == 0 ? 1 : 0]);
  if (watchdog == 0) wait_and_clean_up(ends[0], outputs, tool);
  if (watchdog < 0) ::close(ends[1]);
  wake_pipe = ends[1];
  watchdog_process = watchdog;
  writing_thread = ::pthread_self();
  for (const int number : kEndingSignals) {
    struct sigaction inherited {};
    ::sigaction(number, nullptr, &inherited);
    if (inherited.sa_handler != SIG_IGN) ::sigaction(number, &action, nullptr);  // nohup stays in force
  }
  ::pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

SignalCleanup::~SignalCleanup() {
  const pid_t watchdog = watchdog_process.exchange(0);
  if (watchdog <= 0) return;
  ::kill(watchdog, SIGKILL);
  join_watchdog(watchdog);
}

}  // namespace waymark::cli
