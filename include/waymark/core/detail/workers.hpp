#pragma once

#include <cstddef>

#include <waymark/core/detail/pimpl.hpp>

namespace waymark::detail {

/// The parallel loop. Cut work into tasks whose bounds do not depend on the number of threads, give each its
/// own output, and combine the outputs in order: then the result is the same to the bit.
class Workers {
 public:
  /// With one thread, tasks run in order on the caller's. Throws unless there are 1 to 256.
  explicit Workers(int threads = 1);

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
  void run(std::size_t count, const void* task, void (*call)(const void*, std::size_t));

  struct State;
  int threads_;
  Pimpl<State> state_;
};

}  // namespace waymark::detail
