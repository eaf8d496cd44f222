#include <waymark/core/detail/random.hpp>
#include <waymark/filter/deskew.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

TEST(Deskew, EqualsTheExactMotionInPlace) {
  const Twist twist{{25, 1, -0.5}, {0.1, -0.2, 0.8}};
  detail::Random random(1);
  const auto any = [&](double limit) { return static_cast<float>(random.uniform(-limit, limit)); };
  Scan scan;
  scan.fields = {true, true, true};
  for (int i = 0; i < 1000; ++i) scan.points.push_back({any(70), any(70), any(5), 9, 3, 0, any(0.1)});
  const Scan before = scan;
  deskew(scan, twist, scan);
  for (std::size_t i = 0; i < scan.size(); ++i) {
    const Vector3 exact = integrate(twist, before[i].time) * Vector3(before[i].x, before[i].y, before[i].z);
    ASSERT_LT((Vector3(scan[i].x, scan[i].y, scan[i].z) - exact).norm(), 0.001);
  }
  EXPECT_EQ(scan[7].ring, 3);
  EXPECT_FALSE(scan.fields.time);
}

TEST(Deskew, RefusesAbsoluteTimesAndLeavesTheScan) {
  Scan scan{{{1, 2, 3, 0, 0, 0, 0.01F}, {1, 2, 3, 0, 0, 0, 1.7e9F}}, {false, false, true}};
  EXPECT_THAT([&] { deskew(scan, {{10, 0, 0}}, scan); }, FailsWith("seconds after the scan's time"));
  EXPECT_EQ(scan[0].x, 1);
}

}  // namespace
}  // namespace waymark::test
