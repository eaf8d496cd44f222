#include <limits>

#include <gmock/gmock.h>

#include <waymark/core/error.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/segmentation/dbscan.hpp>
#include <waymark/segmentation/flood_fill.hpp>
#include <waymark/segmentation/two_level.hpp>

#include "shapes.hpp"
#include "support/heap.hpp"

namespace waymark::test {
namespace {

template <class Clusterer>
class EveryClusterer : public testing::Test {
 protected:
  EveryClusterer() {
    add_block(points, {5, -1, 0}, {2, 1, 1});
    second = add_block(points, {-4, 3, 0}, {0.4, 0.4, 1.8});
  }

  Clusterer clusterer;
  Points points;
  std::size_t second = 0;
};

using Clusterers = testing::Types<FloodFillClusterer, TwoLevelClusterer, Dbscan>;
TYPED_TEST_SUITE(EveryClusterer, Clusterers);

TYPED_TEST(EveryClusterer, DescribesObjectsAtUtmCoordinates) {
  const Vector3 shift(455000.3, 5425000.7, 2100);
  for (Vector3& p : this->points) p += shift;
  const Clusters& found = this->clusterer.cluster(this->points);
  ASSERT_EQ(found.size(), 2U);
  EXPECT_EQ(found[0].size, this->second);
  EXPECT_LT((found[0].centre - shift - Vector3(6, -0.5, 0.5)).norm(), 1e-3);
  EXPECT_LT((found[1].box.centre - shift - Vector3(-3.8, 3.2, 0.9)).norm(), 1e-3);
  EXPECT_NEAR(found[1].box.height, 1.8, 1e-3);
  std::uint32_t next = 0;
  for (std::size_t k = 0; k < found.size(); ++k) {
    for (const std::uint32_t index : found.indices_of(found[k])) {
      ASSERT_EQ(index, next++);
      ASSERT_EQ(found.labels[index], k + 1);
    }
  }
  EXPECT_EQ(next, this->points.size());
}

TYPED_TEST(EveryClusterer, LaysTheBoxAlongTheLegsOfAnL) {
  for (double yaw = -1.5; yaw < 1.55; yaw += 0.13) {
    Points car;
    add_block(car, {-2.2, -0.9, 0}, {4.4, 0, 1});
    add_block(car, {-2.2, -0.9, 0}, {0, 1.8, 1});
    for (Vector3& p : car) p = to_pose3({12, 7, yaw}) * p;
    const Clusters& found = this->clusterer.cluster(car);
    ASSERT_EQ(found.size(), 1U);
    EXPECT_NEAR(found[0].box.yaw, yaw, 0.02);
    EXPECT_NEAR(found[0].box.length, 4.4, 0.05);
    EXPECT_NEAR(found[0].box.width, 1.8, 0.08);
    EXPECT_LT((found[0].box.centre - Vector3(12, 7, 0.5)).norm(), 0.06);
  }
}

TYPED_TEST(EveryClusterer, LeavesOutTheGroundOfTheSameCloud) {
  GroundResult ground;
  ground.classes.assign(this->second, PointClass::ground);
  EXPECT_THROW(this->clusterer.cluster(this->points, ground), Error);
  ground.classes.resize(this->points.size(), PointClass::obstacle);
  const Clusters& found = this->clusterer.cluster(this->points, ground);
  ASSERT_EQ(found.size(), 1U);
  EXPECT_EQ(found.labels.front(), 0U);
  EXPECT_EQ(found.indices.front(), this->second);
}

TYPED_TEST(EveryClusterer, DropsWhatIsNotFinite) {
  const Points broken = {
      {std::nan(""), 0, 0}, {0, 0, std::numeric_limits<double>::infinity()}, {0, 1e300, 0}};
  this->points.insert(this->points.begin(), broken.begin(), broken.end());
  const Clusters& found = this->clusterer.cluster(this->points);
  EXPECT_EQ(found.size(), 2U);
  EXPECT_EQ(found.dropped_points, 3U);
  EXPECT_THAT(std::vector(found.labels.begin(), found.labels.begin() + 4), testing::ElementsAre(0, 0, 0, 1));
  EXPECT_TRUE(this->clusterer.cluster(broken).empty());
  EXPECT_TRUE(this->clusterer.cluster(Points()).labels.empty());
}

TYPED_TEST(EveryClusterer, SpendsNothingOnAStrayPointOrOnceWarm) {
  const auto bytes_for = [&](TypeParam& stage) {
    const std::size_t before = allocated_bytes;
    const std::size_t clusters = stage.cluster(this->points).size();
    const std::size_t bytes = allocated_bytes - before;
    EXPECT_EQ(clusters, 2U);
    return bytes;
  };
  const std::size_t cold = bytes_for(this->clusterer);
  EXPECT_EQ(bytes_for(this->clusterer), 0U);
  EXPECT_EQ(bytes_for(this->clusterer), 0U);
  this->points.front() = {1e6, -1e6, 1e6};
  TypeParam fresh;
  EXPECT_LT(bytes_for(fresh), cold + cold / 10);
}

TEST(Clusterers, NameABadOption) {
  const auto names = [](const char* option) {
    return testing::ThrowsMessage<Error>(testing::HasSubstr(option));
  };
  EXPECT_THAT([] { FloodFillClusterer({0.0, 5}); }, names("cell_size"));
  EXPECT_THAT([] { TwoLevelClusterer({0.2, 0.1, 5}); }, names("max_gap"));
  EXPECT_THAT([] { TwoLevelClusterer({0.2, 1.0, 5, 1, -0.1}); }, names("beam_gap_ratio"));
  EXPECT_THAT([] { Dbscan({0.5, 0, 1}); }, names("min_neighbours"));
}

TEST(FloodFill, JoinsExactlyTheCellsThatTouch) {
  FloodFillClusterer clusterer({1.0, 1});
  for (int x = -2; x <= 2; ++x) {
    for (int y = -2; y <= 2; ++y) {
      const Points two = {{0.5, 0.5, 0}, {x + 0.5, y + 0.5, 9}};
      EXPECT_EQ(clusterer.cluster(two).size(), std::abs(x) < 2 && std::abs(y) < 2 ? 1U : 2U);
    }
  }
}

}  // namespace
}  // namespace waymark::test
