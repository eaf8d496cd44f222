#include <waymark/core/detail/workers.hpp>

#ifdef WAYMARK_WITH_TBB
#include <tbb/info.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

void waymark::detail::Workers::run(std::size_t count, const void* task,
                                   void (*call)(const void*, std::size_t)) {
  // Asked for more threads than there are cores, oneTBB prints a warning.
  if (!arena_)
    arena_ = std::make_shared<tbb::task_arena>(std::min(threads_, tbb::info::default_concurrency()));
  static_cast<tbb::task_arena*>(arena_.get())->execute([&] {
    tbb::parallel_for(
        std::size_t{0}, count, [&](std::size_t i) { call(task, i); }, tbb::simple_partitioner());
  });
}
#endif
