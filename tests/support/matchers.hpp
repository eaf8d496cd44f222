#pragma once

#include <string>

#include <gmock/gmock.h>

#include <waymark/core/error.hpp>
#include <waymark/core/pose.hpp>

namespace waymark::test {

/// Matches a callable that throws a waymark::Error with `words` in its message.
inline auto FailsWith(const std::string& words) {
  return testing::ThrowsMessage<Error>(testing::HasSubstr(words));
}

inline testing::AssertionResult is_near(const Pose3& actual, const Pose3& expected, double metres,
                                        double radians) {
  const double distance = (actual.translation() - expected.translation()).norm();
  const double angle = rotation_log(expected.linear().transpose() * actual.linear()).norm();
  if (distance <= metres && angle <= radians) return testing::AssertionSuccess();
  return testing::AssertionFailure() << "the poses are " << distance << " m and " << angle << " rad apart";
}

inline testing::AssertionResult is_near(const Pose2& actual, const Pose2& expected, double metres,
                                        double radians) {
  return is_near(to_pose3(actual), to_pose3(expected), metres, radians);
}

}  // namespace waymark::test
