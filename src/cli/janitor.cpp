#include "cli/janitor.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <string>

#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include "io/file.hpp"

namespace waymark::cli {
namespace {

namespace fs = std::filesystem;

constexpr std::array kEndingSignals = {SIGINT, SIGTERM, SIGHUP, SIGPIPE};

pthread_t writing_thread;
std::atomic<pid_t> janitor_process{0};
int lifeline = -1;  // A pipe whose closing wakes the janitor.

/// Where the library builds `output`: beside what its links lead to.
fs::path building_folder(fs::path output) {
  std::error_code ignored;
  output = fs::weakly_canonical(fs::absolute(detail::behind_links(output), ignored), ignored);
  return (output.has_filename() ? output : output.parent_path()).parent_path();
}

/// The names are those of detail::OutputFile and detail::StagedOutput.
void remove_leftovers(const fs::path& folder, pid_t tool) {
  const std::string number = std::to_string(tool) + '-';
  std::error_code error;
  for (fs::directory_iterator entry(folder, error), end; !error && entry != end; entry.increment(error)) {
    const std::string name = entry->path().filename().string();
    if (std::error_code ignored;
        name.rfind(".waymark-" + number, 0) == 0 || name.rfind(".waymark-stage-" + number, 0) == 0)
      fs::remove_all(entry->path(), ignored);
  }
}

[[noreturn]] void wait_and_sweep(int pipe_end, const std::vector<fs::path>& folders, pid_t tool) {
  char byte = 0;
  while (::read(pipe_end, &byte, 1) < 0 && errno == EINTR) {
  }
  for (const fs::path& folder : folders) remove_leftovers(folder, tool);
  ::_exit(0);
}

void join_janitor(pid_t janitor) {
  ::close(lifeline);
  while (::waitpid(janitor, nullptr, 0) < 0 && errno == EINTR) {
  }
}

/// Holds the thread that writes while the janitor works, and then dies of the signal as a shell expects.
void end_by_signal(int number) {
  if (::pthread_equal(::pthread_self(), writing_thread) == 0) {
    ::pthread_kill(writing_thread, number);
    return;
  }
  if (const pid_t janitor = janitor_process.exchange(0); janitor > 0) join_janitor(janitor);
  std::signal(number, SIG_DFL);
  std::raise(number);
}

}  // namespace

Janitor::Janitor(const std::vector<fs::path>& outputs) {
  std::vector<fs::path> folders(outputs.size());
  std::transform(outputs.begin(), outputs.end(), folders.begin(), building_folder);
  std::array<int, 2> ends{};
  if (outputs.empty() || ::pipe(ends.data()) != 0) return;
  struct sigaction action {};
  action.sa_handler = end_by_signal;
  sigfillset(&action.sa_mask);
  // The janitor keeps all signals blocked, since Ctrl-C reaches it too.
  sigset_t before;
  ::pthread_sigmask(SIG_BLOCK, &action.sa_mask, &before);
  const pid_t tool = ::getpid();
  const pid_t janitor = ::fork();
  ::close(ends[janitor == 0 ? 1 : 0]);
  if (janitor == 0) wait_and_sweep(ends[0], folders, tool);
  if (janitor < 0) ::close(ends[1]);
  lifeline = ends[1];
  janitor_process = janitor;
  writing_thread = ::pthread_self();
  for (const int number : kEndingSignals) {
    struct sigaction inherited {};
    ::sigaction(number, nullptr, &inherited);
    if (inherited.sa_handler != SIG_IGN) ::sigaction(number, &action, nullptr);  // nohup stays in force
  }
  ::pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

Janitor::~Janitor() {
  const pid_t janitor = janitor_process.exchange(0);
  if (janitor <= 0) return;
  ::kill(janitor, SIGKILL);
  join_janitor(janitor);
}

}  // namespace waymark::cli
