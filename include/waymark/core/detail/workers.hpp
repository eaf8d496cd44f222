#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>

#include <waymark/core/detail/option_check.hpp>

namespace waymark::detail {

/// The parallel loop. Cut work into tasks whose bounds do not depend on the number of threads, give each its
/// own output, and combine the outputs in order: then the result is the same to the bit.
class Workers {
 public:
  /// With one thread, tasks run in order on the caller's. Throws unless there are 1 to 256.
  explicit Workers(int threads = 1) : threads_(threads) {
    OptionCheck("options").between("threads", threads, 1, 256);
  }

  int threads() const { return threads_; }

  /// Calls `task(i)` for each i below `count`, and returns when all are done. An exception reaches the
  /// caller.
  template <class Task>
  void for_each(std::size_t count, const Task& task) {
    if (threads_ == 1 || count < 2) {
      for (std::size_t i = 0; i < count; ++i) task(i);
    } else {
      run(count, &task, [](const void* erased, std::size_t i) { (*static_cast<const Task*>(erased))(i); });
    }
  }

 private:
  WAYMARK_API void run(std::size_t count, const void* task, void (*call)(const void*, std::size_t));

  int threads_;
  std::shared_ptr<void> arena_;  ///< oneTBB's, if the library was built with it
};

/// Cuts the numbers below `size` into stretches of `length`, and calls `task(first, end)` for each.
template <class Task>
void for_each_stretch(Workers& workers, std::size_t size, std::size_t length, const Task& task) {
  workers.for_each((size + length - 1) / length,
                   [&](std::size_t k) { task(k * length, std::min((k + 1) * length, size)); });
}

}  // namespace waymark::detail

#if WAYMARK_DEFINES(core) && !(defined(WAYMARK_LINKED) && defined(WAYMARK_WITH_TBB))
#include <atomic>
#include <future>
#include <vector>

/// Without oneTBB, each loop starts threads of its own.
void waymark::detail::Workers::run(std::size_t count, const void* task,
                                   void (*call)(const void*, std::size_t)) {
  std::atomic<std::size_t> next{0};
  const auto work = [&] {
    for (std::size_t i = next++; i < count; i = next++) call(task, i);
  };
  std::vector<std::future<void>> others(std::min(static_cast<std::size_t>(threads_), count) - 1);
  for (auto& other : others) other = std::async(std::launch::async, work);
  work();
  for (auto& other : others) other.get();
}
#endif
