#include <algorithm>
#include <atomic>
#include <future>
#include <optional>
#include <vector>

#ifdef WAYMARK_WITH_TBB
#include <tbb/info.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>
#endif

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/detail/workers.hpp>

namespace waymark::detail {

#ifdef WAYMARK_WITH_TBB

struct Workers::State {
  std::optional<tbb::task_arena> arena;
};

void Workers::run(std::size_t count, const void* task, void (*call)(const void*, std::size_t)) {
  // Asked for more threads than there are cores, oneTBB prints a warning.
  if (!state_->arena) state_->arena.emplace(std::min(threads_, tbb::info::default_concurrency()));
  state_->arena->execute([&] {
    tbb::parallel_for(
        std::size_t{0}, count, [&](std::size_t i) { call(task, i); }, tbb::simple_partitioner());
  });
}

#else

struct Workers::State {};

/// Without oneTBB, each loop starts threads of its own.
void Workers::run(std::size_t count, const void* task, void (*call)(const void*, std::size_t)) {
  std::atomic<std::size_t> next{0};
  const auto work = [&] {
    for (std::size_t i = next++; i < count; i = next++) call(task, i);
  };
  std::vector<std::future<void> > others(std::min(static_cast<std::size_t>(threads_), count) - 1);
  for (auto& other : others) other = std::async(std::launch::async, work);
  work();
  for (auto& other : others) other.get();
}

#endif

Workers::Workers(int threads) : threads_(threads), state_(Pimpl<State>::make()) {
  OptionCheck("options").between("threads", threads, 1, 256);
}

}  // namespace waymark::detail
