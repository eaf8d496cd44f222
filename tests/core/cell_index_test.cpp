#include <map>
#include <utility>

#include <gtest/gtest.h>

#include <waymark/core/detail/cell_index.hpp>
#include <waymark/core/detail/random.hpp>

namespace waymark::detail {
namespace {

TEST(CellMap, AgreesWithAnOrderedMapThroughGrowthAndClearing) {
  Random random(1);
  CellMap<std::uint64_t, int> counts;
  for (const int draws : {5000, 10, 300}) {
    std::map<std::uint64_t, int> expected;
    counts.clear();
    for (int i = 0; i < draws; ++i) {
      const std::uint64_t key =
          cell_key(cell_of(random.normal(20.0), 1.0), cell_of(random.normal(20.0), 1.0));
      ASSERT_EQ(counts.find(key) != nullptr, expected.count(key) == 1);
      ASSERT_EQ(++counts[key], ++expected[key]);
    }
    ASSERT_EQ(counts.size(), expected.size());
    for (std::size_t i = 0; i < counts.size(); ++i) EXPECT_EQ(counts.value(i), expected.at(counts.cell(i)));
  }
}

}  // namespace
}  // namespace waymark::detail
