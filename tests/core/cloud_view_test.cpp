#include <array>
#include <deque>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/strided_cloud.hpp>

#include "support/matchers.hpp"

namespace {

struct Millimetres {
  int east, north, up;
  unsigned nanoseconds;
};

}  // namespace

template <>
struct waymark::PointTraits<Millimetres> {
  static double x(const Millimetres& p) { return p.east / 1000.0; }
  static double y(const Millimetres& p) { return p.north / 1000.0; }
  static double z(const Millimetres& p) { return p.up / 1000.0; }
  static double time(const Millimetres& p) { return p.nanoseconds * 1e-9; }
};

namespace waymark::test {
namespace {

void expect_two_points(CloudView cloud) {
  ASSERT_EQ(cloud.size(), 2U);
  EXPECT_EQ(Vector3(cloud[0].x, cloud[0].y, cloud[0].z), Vector3(1, 2, 3));
  EXPECT_EQ(Vector3(cloud[1].x, cloud[1].y, cloud[1].z), Vector3(4, 5, 6));
}

TEST(CloudView, ReadsCommonContainers) {
  struct Plain {
    float x, y, z;
  };
  const Plain c_array[] = {{1, 2, 3}, {4, 5, 6}};
  expect_two_points(c_array);
  expect_two_points(std::deque<Plain>{{1, 2, 3}, {4, 5, 6}});
  expect_two_points(std::vector<Eigen::Vector3d>{{1, 2, 3}, {4, 5, 6}});
  expect_two_points(std::vector<Eigen::Vector4f>{{1, 2, 3, 1}, {4, 5, 6, 1}});
  expect_two_points(std::vector<std::array<float, 3>>{{1, 2, 3}, {4, 5, 6}});
}

TEST(CloudView, ReadsMatricesEitherWayRound) {
  Eigen::MatrixXf rows(2, 3);
  rows << 1, 2, 3, 4, 5, 6;
  expect_two_points(rows);
  expect_two_points(Eigen::MatrixXf(rows.transpose()));
  expect_two_points(Eigen::Matrix3Xd(rows.transpose().cast<double>()));
  EXPECT_THAT([] { return CloudView(Eigen::MatrixXf(5, 7)).size(); }, FailsWith("3 or 4"));
}

TEST(CloudView, FindsOptionalMembersAndCopiesNothing) {
  struct PclStyle {
    float x, y, z, padding, intensity;
    std::uint16_t ring;
    float time;
  };
  std::vector<PclStyle> points{{1, 2, 3, 0, 9, 7, 0.5F}};
  const CloudView view(points);
  EXPECT_TRUE(view.fields().intensity && view.fields().ring && view.fields().time);
  points[0].ring = 11;
  EXPECT_EQ(view[0].ring, 11);
  EXPECT_EQ(view[0].intensity, 9);
  EXPECT_EQ(view[0].time, 0.5);
}

TEST(CloudView, UsesSpecializedTraits) {
  const std::vector<Millimetres> points{{1000, 2000, 3000, 0}, {4000, 5000, 6000, 50000000}};
  expect_two_points(points);
  EXPECT_FALSE(CloudView(points).fields().ring);
  EXPECT_NEAR(to_scan(points)[1].time, 0.05, 1e-8);
}

TEST(CloudView, TrustsTheFieldsOfOurOwnClouds) {
  Scan scan;
  scan.fields.ring = true;
  EXPECT_TRUE(CloudView(scan).fields().ring);
  EXPECT_FALSE(CloudView(scan).fields().time);
}

TEST(StridedCloud, ReadsRecordsAndChecksTheLayout) {
  const float buffer[] = {1, 2, 3, 40, 4, 5, 6, 80};
  RawLayout layout;
  layout.stride = 16;
  layout.intensity = {12, ScalarType::float32, 0.5};
  const StridedCloud cloud(buffer, 2, layout);
  expect_two_points(cloud);
  EXPECT_EQ(to_cloud(cloud)[1].intensity, 40);
  layout.time = {12, ScalarType::float64};
  EXPECT_THAT([&] { return StridedCloud(buffer, 2, layout); }, FailsWith("field time"));
}

}  // namespace
}  // namespace waymark::test
