#include <algorithm>
#include <cmath>
#include <vector>

#include <waymark/core/detail/random.hpp>
#include <waymark/core/kd_tree.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

TEST(KdTree, AgreesWithBruteForceAtUtmCoordinates) {
  detail::Random random(1);
  const auto draw = [&] {
    return Vector3{455400 + random.uniform(-5, 5), 5425700 + random.uniform(-5, 5), random.uniform(0, 2)};
  };
  std::vector<Vector3> cloud(1500);
  std::generate(cloud.begin(), cloud.end(), draw);
  for (std::size_t i = 0; i < cloud.size(); i += 7) cloud[i].y() = i % 2 == 0 ? NAN : INFINITY;
  cloud.back().x() += 1e6;
  const KdTree tree(cloud);
  EXPECT_EQ(tree.size(), 1285U);

  std::vector<KdTree::Neighbour> found;
  for (int trial = 0; trial < 50; ++trial) {
    const Vector3 position = draw();
    std::vector<std::pair<double, std::size_t>> all;
    for (std::size_t i = 0; i < cloud.size(); ++i) {
      if (cloud[i].allFinite()) all.emplace_back((cloud[i] - position).norm(), i);
    }
    std::sort(all.begin(), all.end());
    const auto expect_first = [&](std::size_t count) {
      ASSERT_EQ(found.size(), count);
      for (std::size_t i = 0; i < count; ++i) {
        EXPECT_EQ(found[i].index, all[i].second);
        EXPECT_NEAR(found[i].distance, all[i].first, 1e-12);
      }
    };
    found = {tree.nearest(position).value()};
    expect_first(1);
    EXPECT_FALSE(tree.nearest(position, 0.999 * all[0].first));
    tree.k_nearest(position, 9, found);
    expect_first(9);
    tree.within(position, (all[29].first + all[30].first) / 2, found);
    std::sort(found.begin(), found.end(), [](auto a, auto b) { return a.distance < b.distance; });
    expect_first(30);
  }
}

TEST(KdTree, TakesEmptyCloudsRepeatedPointsAndOddQueries) {
  EXPECT_FALSE(KdTree(Cloud{}).nearest({0, 0, 0}));
  const KdTree tree(std::vector<Vector3>(100, Vector3(1, 0, 0)));
  EXPECT_FALSE(tree.nearest({NAN, 0, 0}));
  std::vector<KdTree::Neighbour> found;
  tree.within({0, 0, 0}, 1.0, found);
  EXPECT_EQ(found.size(), 100U);
  tree.within({0, 0, 0}, -2.0, found);
  EXPECT_TRUE(found.empty());
  tree.k_nearest({0, 0, 0}, 500, found);
  EXPECT_EQ(found.size(), 100U);
  tree.k_nearest({0, 0, 0}, 0, found);
  EXPECT_TRUE(found.empty());
}

}  // namespace
}  // namespace waymark::test
