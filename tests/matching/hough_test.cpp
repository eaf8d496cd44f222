#include <waymark/matching/hough.hpp>

#include "support/matchers.hpp"
#include "support/random_landmarks.hpp"

namespace waymark::test {
namespace {

std::vector<HoughPoint> scattered_centres(detail::Random& random, int count) {
  std::vector<HoughPoint> points;
  points.reserve(count);
  for (int i = 0; i < count; ++i) {
    points.push_back({{random.uniform(-40, 40), random.uniform(-40, 40)}, static_cast<std::uint8_t>(i % 2)});
  }
  return points;
}

/// Adds source points `first` to `last`, moved by the pose, to the target.
void plant(const std::vector<HoughPoint>& source, int first, int last, const Pose2& pose,
           std::vector<HoughPoint>& target) {
  for (int i = first; i < last; ++i) target.push_back({pose * source[i].position, source[i].kind});
}

TEST(Hough, KeepsTheLowerPeakToo) {
  detail::Random random(1);
  HoughMatcher matcher;
  HoughMatcher threaded({0.5, 100, 12, 2});
  for (int trial = 0; trial < 20; ++trial) {
    const auto any_pose = [&] {
      return Pose2{kUtmOrigin.x() + random.uniform(-9, 9), kUtmOrigin.y() + random.uniform(-9, 9),
                   random.uniform(-kPi, kPi)};
    };
    const Pose2 high = any_pose();
    const Pose2 low = any_pose();
    const auto source = scattered_centres(random, 80);
    std::vector<HoughPoint> target;
    plant(source, 0, 45, high, target);
    plant(source, 45, 70, low, target);
    const auto& peaks = matcher.match(source, target, SearchRegion::near(kUtmOrigin)).peaks;
    EXPECT_TRUE(is_near(peaks.at(0).T_target_source, high, 0.6, 0.025));
    EXPECT_TRUE(is_near(peaks.at(1).T_target_source, low, 0.6, 0.025));
    EXPECT_EQ(threaded.match(source, target, SearchRegion::near(kUtmOrigin)).peaks.back().T_target_source.yaw,
              peaks.back().T_target_source.yaw);
  }
}

TEST(Hough, APollOfManyVotersKeepsAWeakPeak) {
  detail::Random random(2);
  HoughMatcher matcher;
  HoughMatcher threaded({0.5, 100, 12, 2});
  for (int trial = 0; trial < 20; ++trial) {
    const Pose2 pose{random.uniform(-9, 9), random.uniform(-9, 9), random.uniform(-kPi, kPi)};
    const auto source = scattered_centres(random, 1000);
    auto target = scattered_centres(random, 300);
    plant(source, 0, 200, pose, target);
    const SearchRegion region = SearchRegion::near({0, 0});
    const auto& peaks = matcher.match(source, target, region).peaks;
    EXPECT_TRUE(is_near(peaks.at(0).T_target_source, pose, 0.6, 0.025));
    EXPECT_EQ(threaded.match(source, target, region).peaks.back().score, peaks.back().score);
  }
}

TEST(Hough, PairsOnlyLikeKindsAndChecksItsInput) {
  HoughMatcher matcher;
  const SearchRegion region = SearchRegion::near({0, 0});
  EXPECT_TRUE(matcher.match({{{5, 0}, 0}}, {{{5, 0}, 1}}, region).peaks.empty());
  EXPECT_GT(matcher.match({{{5, 0}, 1}}, {{{5, 0}, 1}}, {{}, 0, 0}).peaks.at(0).score, 0.9);
  EXPECT_EQ(
      matcher.match({{{NAN, 0}}, {{1e6, 0}}, {{1, 1}}}, {{{0, NAN}}, {{1e6, 0}}}, region).dropped_points, 3U);
  EXPECT_THAT([&] { matcher.match({}, {}, {}); }, FailsWith("radius"));
  EXPECT_THAT([&] { matcher.match({{{0, 0}, 8}}, {}, region); }, FailsWith("kind"));
}

}  // namespace
}  // namespace waymark::test
