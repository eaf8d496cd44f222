#include <cmath>

#include <gtest/gtest.h>

#include <waymark/filter/transform.hpp>

namespace waymark {
namespace {

TEST(Transform, TurnsThenShiftsAndKeepsEveryField) {
  Scan scan{{{1.0F, 2.0F, 3.0F, 40.0F, 5, 1, 0.0625F}}, {true, true, true}};
  transform(scan, make_pose({10.0, 20.0, 30.0}, 0.0, 0.0, kPi / 2.0), scan);
  ASSERT_EQ(scan.size(), 1U);
  EXPECT_EQ(Vector3(scan[0].x, scan[0].y, scan[0].z), Vector3(8.0, 21.0, 33.0));
  EXPECT_EQ(scan[0].intensity, 40.0F);
  EXPECT_EQ(scan[0].ring, 5);
  EXPECT_EQ(scan[0].echo, 1);
  EXPECT_EQ(scan[0].time, 0.0625F);
  EXPECT_TRUE(scan.fields.intensity && scan.fields.ring && scan.fields.time);
}

TEST(Transform, LosesNothingOnTheWayToUtmAndBack) {
  const std::vector<Vector3> points{{12.345, -6.789, 0.123}, {NAN, 0.0, 0.0}};
  const Pose3 T_map_sensor = make_pose({455400.0, 5425700.0, 110.0}, 0.1, -0.2, 2.0);
  const Cloud back = transform(transform(points, T_map_sensor), T_map_sensor.inverse());
  ASSERT_EQ(back.size(), 2U);
  EXPECT_LT((Vector3(back[0].x, back[0].y, back[0].z) - points[0]).norm(), 1e-8);
  EXPECT_TRUE(std::isnan(back[1].x));
}

TEST(Transform, RefusesAPoseThatIsNotFinite) {
  EXPECT_THROW(transform(Scan(), make_pose({NAN, 0.0, 0.0}, 0.0, 0.0, 0.0)), Error);
}

}  // namespace
}  // namespace waymark
