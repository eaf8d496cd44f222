#include <vector>

#include <waymark/core/detail/workers.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

TEST(Workers, RunEachTaskOnceAndPassOnErrors) {
  for (const int threads : {1, 2, 5}) {
    detail::Workers workers(threads);
    std::vector<int> runs(1000);
    workers.for_each(runs.size(), [&](std::size_t i) { ++runs[i]; });
    EXPECT_THAT(runs, testing::Each(1));
    EXPECT_THAT([&] { workers.for_each(9, [](std::size_t) { throw Error("from a task"); }); },
                FailsWith("from a task"));
  }
  EXPECT_THAT([] { detail::Workers(0); }, FailsWith("threads"));
}

}  // namespace
}  // namespace waymark::test
