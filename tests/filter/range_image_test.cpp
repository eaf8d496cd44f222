#include <algorithm>

#include <waymark/core/detail/random.hpp>
#include <waymark/filter/range_image.hpp>
#include <waymark/simulation/simulator.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

Scan simulated_scan(simulation::SensorModel model) {
  simulation::SimulatorOptions options;
  options.lidar.model = model;
  return simulation::Simulator(options).sweep(40).scan;
}

/// Checks that the rows are the true rings, which `scan` holds but may hide.
void expect_true_rows(const Scan& scan, RingSource source, std::size_t rows) {
  RangeImageBuilder builder;
  const RangeImage& image = builder.build(scan);
  EXPECT_EQ(image.ring_source, source);
  ASSERT_EQ(image.rows, rows);
  double right = 0;
  for (std::size_t i = 0; i < image.pixels.size(); ++i) {
    right += !image.pixels[i].empty() && scan[image.pixels[i].index].ring == i / image.columns;
  }
  EXPECT_GT(right / scan.size(), 0.9);
}

TEST(RangeImage, UsesGivenRings) {
  expect_true_rows(simulated_scan(simulation::SensorModel::hdl64e), RingSource::given, 64);
}

TEST(RangeImage, KeepsGivenRingsInATiltedFrame) {
  Scan scan = simulated_scan(simulation::SensorModel::hdl64e);
  for (ScanPoint& p : scan) {
    const float x = p.x;
    p.x = 0.96F * x + 0.28F * p.z;
    p.z = 0.96F * p.z - 0.28F * x;
  }
  EXPECT_EQ(RangeImageBuilder().build(scan).ring_source, RingSource::given);
}

TEST(RangeImage, GivesANarrowViewWithoutRingsAPixelForEachPoint) {
  detail::Random random(1);
  std::vector<ScanPoint> scan(5000);
  for (ScanPoint& p : scan)
    p = {10, static_cast<float>(random.uniform(-7, 7)), static_cast<float>(random.uniform(-3, 3))};
  RangeImageBuilder builder;
  const RangeImage& image = builder.build(scan);
  EXPECT_EQ(image.ring_source, RingSource::none);
  // Random points fill 1 - 1 / e of as many pixels.
  EXPECT_GT(std::count_if(image.pixels.begin(), image.pixels.end(), [](const auto& p) { return !p.empty(); }),
            2800);
}

TEST(RangeImage, InfersRingsFromOrder) {
  Scan scan = simulated_scan(simulation::SensorModel::hdl64e);
  std::stable_sort(scan.begin(), scan.end(), [](const auto& a, const auto& b) { return a.ring < b.ring; });
  scan.fields.ring = false;
  expect_true_rows(scan, RingSource::order, 64);
}

TEST(RangeImage, InfersRingsFromElevationInAnyOrder) {
  Scan scan = simulated_scan(simulation::SensorModel::vlp16);
  scan.fields.ring = false;
  expect_true_rows(scan, RingSource::elevation, 16);
  detail::Random random(1);
  for (std::size_t i = 1; i < scan.size(); ++i) std::swap(scan[i], scan[random.below(i)]);
  expect_true_rows(scan, RingSource::elevation, 16);
}

TEST(RangeImage, RanksRingsByElevationAndKeepsTheNearest) {
  const Scan scan{
      {{9, 1, 1, 0, 0}, {5, 1, -1, 0, 7}, {4, 1, -0.8F, 0, 7}, {NAN, 0, 0}, {0, 0, 0}, {3e38F, 3e38F, 0}},
      {false, true, false}};
  RangeImageBuilder builder({8});
  const RangeImage& image = builder.build(scan);
  ASSERT_EQ(image.rows, 2U);
  EXPECT_EQ(image.at(0, 4).index, 2U);
  EXPECT_EQ(image.at(1, 4).index, 0U);
  EXPECT_EQ(image.dropped_points, 1U);
  EXPECT_EQ(builder.build(Scan{}).rows, 0U);
}

}  // namespace
}  // namespace waymark::test
