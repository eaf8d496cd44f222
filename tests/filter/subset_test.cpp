#include <deque>
#include <set>

#include <gtest/gtest.h>

#include <waymark/filter/subset.hpp>

namespace waymark::test {
namespace {

template <class Indices>
void expect_every_third_point() {
  Scan scan;
  Indices indices;
  for (std::uint16_t i = 0; i < 900; ++i) {
    scan.points.push_back({static_cast<float>(i), 0, 0});
    if (i % 3 == 0) indices.insert(indices.end(), i);
  }
  const std::vector<CloudSubset> copies(2, CloudSubset(scan, indices));
  ASSERT_EQ(copies[1].size(), 300U);
  for (std::size_t i = 0; i < 300; ++i) ASSERT_EQ(copies[1][i].x, 3.0 * i);
  EXPECT_EQ(CloudSubset(scan, Indices()).size(), 0U);
}

TEST(CloudSubset, TakesAnyRangeOfIntegers) {
  expect_every_third_point<std::vector<std::uint32_t>>();
  expect_every_third_point<std::vector<int>>();
  expect_every_third_point<std::deque<std::uint32_t>>();
  expect_every_third_point<std::set<std::uint32_t>>();
}

TEST(CloudSubset, RefusesANegativeIndex) {
  Scan scan;
  scan.points.resize(3);
  EXPECT_THROW(CloudSubset(scan, std::vector{0, -1}), Error);
}

}  // namespace
}  // namespace waymark::test
