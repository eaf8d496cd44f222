#include <array>
#include <cmath>
#include <limits>
#include <map>
#include <vector>

#include <waymark/core/detail/random.hpp>
#include <waymark/filter/crop.hpp>
#include <waymark/filter/voxel_filter.hpp>

#include "support/matchers.hpp"

namespace waymark {
namespace {

Vector3 place_of(const CloudPoint& p) { return {p.x, p.y, p.z}; }

/// Runs of neighbours, as in a scan. No point is within rounding of the face of a 0.25 m voxel.
Cloud wandering_cloud(const Vector3& centre, std::size_t count) {
  detail::Random random(count);
  const auto draw = [&] { return static_cast<double>(random.below(1024)) / 128.0 - 4.0 + 1.0 / 256.0; };
  Cloud cloud;
  while (cloud.size() < count) {
    const Vector3 p = centre + Vector3(draw(), draw(), draw());
    for (std::size_t i = random.below(6); i-- > 0;)
      cloud.points.push_back({p.x() + static_cast<double>(i) / 16.0, p.y(), p.z()});
  }
  return cloud;
}

void expect_centroids_of(const Cloud& cloud, const Cloud& actual) {
  std::map<std::array<double, 3>, std::size_t> numbers;
  std::vector<std::pair<Vector3, double>> sums;
  for (const CloudPoint& p : cloud) {
    const auto [at, fresh] =
        numbers.try_emplace({std::floor(p.x * 4), std::floor(p.y * 4), std::floor(p.z * 4)}, sums.size());
    if (fresh) sums.emplace_back(Vector3::Zero(), 0.0);
    sums[at->second].first += place_of(p);
    sums[at->second].second += 1.0;
  }
  ASSERT_EQ(actual.size(), sums.size());
  for (std::size_t i = 0; i < sums.size(); ++i)
    ASSERT_LT((place_of(actual[i]) - sums[i].first / sums[i].second).norm(), 1e-4) << i;
}

TEST(VoxelFilter, EqualsBruteForceAnywhereAndAtAnySize) {
  VoxelFilter filter;
  for (const Vector3& centre : {Vector3(0, 0, 0), Vector3(455400, 5425700, 113)}) {
    for (const std::size_t count : {30000U, 1U, 0U, 700U}) {
      const Cloud cloud = wandering_cloud(centre, count);
      expect_centroids_of(cloud, filter.filter(cloud).cloud);
    }
  }
}

TEST(VoxelFilter, CropsInTheSamePass) {
  const Vector3 centre(455400, 5425700, 113);
  const Cloud cloud = wandering_cloud(centre, 5000);
  Cloud near;
  crop_range(cloud, centre, 0.0, 3.0, near);
  VoxelFilter filter;
  const VoxelFilterResult& result = filter.filter(cloud, centre, 3.0);
  expect_centroids_of(near, result.cloud);
  EXPECT_EQ(result.out_of_range, cloud.size() - near.size());
}

TEST(VoxelFilter, KeepsAStrayExactlyAndCountsWhatIsNotFinite) {
  Cloud cloud = wandering_cloud(Vector3::Zero(), 2000);
  cloud.points.insert(cloud.points.begin(), {1e6 + 0.123, 0, 0});
  Cloud broken = cloud;
  broken.points.push_back({NAN, 0, 0});
  broken.points.push_back({0, 0, std::numeric_limits<double>::infinity()});
  VoxelFilter filter;
  const VoxelFilterResult& result = filter.filter(broken);
  expect_centroids_of(cloud, result.cloud);
  EXPECT_EQ(result.dropped_points, 2U);
}

TEST(VoxelFilter, NamesBadArguments) {
  EXPECT_THAT([] { VoxelFilter({0.0}).filter(Scan()); }, test::FailsWith("voxel_size"));
  EXPECT_THAT([] { VoxelFilter().filter(Scan(), Vector3::Zero(), NAN); }, test::FailsWith("max_range"));
}

TEST(Crop, KeepsFieldsAndBoundsAndWorksInPlace) {
  Scan scan{{{0, 0, 0}, {NAN, 0, 0}, {1, 0, 0, 7, 3}, {0, 2, 0}, {0, 0, -5}}, {true, true, false}};
  Cloud shell;
  EXPECT_EQ(crop_range(scan, Vector3::Zero(), 1.0, 2.0, shell), 1U);
  ASSERT_EQ(shell.size(), 2U);
  EXPECT_TRUE(shell.fields.ring);
  EXPECT_EQ(shell[0].ring, 3);
  EXPECT_EQ(crop_box(scan, {0.5, -1, -1}, {1, 1, 1}, scan), 1U);
  ASSERT_EQ(scan.size(), 1U);
  EXPECT_EQ(scan[0].intensity, 7.0F);
  EXPECT_THAT([&] { crop_box(scan, {1, 0, 0}, {0, 1, 1}, shell); }, test::FailsWith("low"));
  EXPECT_THAT([&] { crop_range(scan, {0, 0, 0}, 2, 1, shell); }, test::FailsWith("min_range"));
}

}  // namespace
}  // namespace waymark
