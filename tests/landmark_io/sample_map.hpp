#pragma once

#include <waymark/landmarks/landmark_map.hpp>

#include "support/matchers.hpp"

namespace waymark::test {

/// The landmarks of version1.map, less `shift`.
inline std::vector<Landmark> sample_landmarks(const Vector2& shift = Vector2::Zero()) {
  const auto covariance = [](double a, double b, double correlation) {
    return Matrix2((Matrix2() << a * a, correlation * a * b, correlation * a * b, b * b).finished());
  };
  return {{LandmarkKind::pole, Vector2(455400.123, 5425700.456) - shift, covariance(0.25, 0.5, 0.5), 0, 0,
           0.125, 111.5, false, 7},
          {LandmarkKind::corner, Vector2(455410.001, 5425690.999) - shift, covariance(0.125, 0.125, 0), 0, 0,
           0, NAN, false, 70000},
          {LandmarkKind::wall, Vector2(455420.5, 5425710.25) - shift, covariance(0.0625, 0.03125, -0.25), 1.5,
           12.5, 0, 112, true, 3}};
}

inline void expect_same(const LandmarkMap& map, const std::vector<Landmark>& expected, double tolerance) {
  ASSERT_EQ(map.size(), expected.size());
  const auto near = [&](double value) { return testing::NanSensitiveDoubleNear(value, tolerance); };
  for (std::size_t i = 0; i < map.size(); ++i) {
    const Landmark& e = expected[i];
    EXPECT_THAT(map[i], testing::FieldsAre(e.kind, testing::_, testing::_, near(e.direction), near(e.length),
                                           near(e.radius), near(e.elevation), e.two_sided, e.sightings));
    EXPECT_LE((map[i].position - e.position).norm(), tolerance);
    EXPECT_TRUE(map[i].covariance.isApprox(e.covariance, 1e-6));
  }
}

}  // namespace waymark::test
