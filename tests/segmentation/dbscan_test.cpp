#include <map>
#include <random>

#include <gtest/gtest.h>

#include <waymark/segmentation/dbscan.hpp>

#include "shapes.hpp"

namespace waymark::test {
namespace {

std::vector<std::uint32_t> brute_force_dbscan(const Points& points, const DbscanOptions& options) {
  const std::size_t n = points.size();
  const auto squared = [&](std::size_t a, std::size_t b) { return (points[a] - points[b]).squaredNorm(); };
  std::vector<std::vector<std::size_t>> near(n);
  for (std::size_t a = 0; a < n; ++a) {
    for (std::size_t b = 0; b < n; ++b) {
      if (squared(a, b) <= options.radius * options.radius) near[a].push_back(b);
    }
  }
  const auto core = [&](std::size_t i) { return static_cast<int>(near[i].size()) >= options.min_neighbours; };
  std::vector<std::size_t> seeds(n, n);
  for (std::size_t seed = 0; seed < n; ++seed) {
    for (std::vector<std::size_t> open{seed}; !open.empty();) {
      const std::size_t i = open.back();
      open.pop_back();
      if (!core(i) || seeds[i] != n) continue;
      seeds[i] = seed;
      open.insert(open.end(), near[i].begin(), near[i].end());
    }
  }
  std::map<std::size_t, std::uint32_t> numbers;
  std::vector<std::uint32_t> labels(n);
  for (std::size_t i = 0; i < n; ++i) {
    std::size_t nearest = n;
    for (const std::size_t j : near[i]) {
      if (core(j) && (nearest == n || squared(i, j) < squared(i, nearest))) nearest = j;
    }
    if (nearest != n) labels[i] = numbers.emplace(seeds[nearest], numbers.size() + 1).first->second;
  }
  return labels;
}

/// Snapped to a lattice, points repeat and distances tie with each other and with the radius.
Points random_points(std::mt19937& random, const Vector3& size, bool snapped) {
  Points points(500);
  for (Vector3& p : points) {
    for (int k = 0; k < 3; ++k) p[k] = (static_cast<double>(random()) / 4294967296.0 - 0.5) * size[k];
    if (snapped) p = (p * 4.0).array().round() / 4.0;
  }
  return points;
}

TEST(Dbscan, EqualsBruteForce) {
  std::mt19937 random(1);
  for (const int neighbours : {1, 2, 4, 7, 20}) {
    const DbscanOptions options{0.5, neighbours, 1};
    Dbscan dbscan(options);
    for (const Vector3& size : {Vector3(4, 4, 4), {10, 10, 0}, {0.6, 0.6, 70}, {2, 2, 2}, {60, 0.5, 0.5}}) {
      for (const bool snapped : {false, true}) {
        const Points points = random_points(random, size, snapped);
        EXPECT_EQ(dbscan.cluster(points).labels, brute_force_dbscan(points, options))
            << neighbours << ", " << size.transpose();
      }
    }
  }
}

TEST(Dbscan, StaysExactWhereFloatsWouldNot) {
  std::mt19937 random(2);
  Points points = random_points(random, {4, 4, 4}, false);
  for (const Vector3& p : random_points(random, {4, 4, 4}, false))
    points.push_back(p + Vector3(455000, 5425000, 100));
  EXPECT_EQ(Dbscan().cluster(points).labels, brute_force_dbscan(points, {}));
}

}  // namespace
}  // namespace waymark::test
