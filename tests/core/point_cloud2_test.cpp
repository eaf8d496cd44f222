#include <cstring>

#include <sensor_msgs/PointCloud2.h>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/point_cloud2.hpp>

#include "support/matchers.hpp"
#include "support/ros2_message.hpp"

namespace waymark::test {
namespace {

using Field = sensor_msgs::PointField;

/// Two padded rows of two points: point i is at x = i, on ring i, with the time `first + i * step`.
template <class Message, class Time>
Message make_message(const char* time_name, std::uint8_t time_type, Time first, Time step) {
  Message message;
  message.header.stamp.sec = 1700000000;
  message.width = message.height = 2;
  message.point_step = 23;
  message.row_step = 50;
  message.data.resize(96);
  const auto add = [&](const char* name, std::uint32_t offset, std::uint8_t type) {
    auto& field = message.fields.emplace_back();
    field.name = name, field.offset = offset, field.datatype = type;
  };
  add("x", 0, Field::FLOAT32), add("y", 4, Field::FLOAT32), add("z", 8, Field::FLOAT32);
  add("ring", 13, Field::UINT16), add(time_name, 15, time_type);
  for (std::uint16_t i = 0; i < 4; ++i) {
    std::uint8_t* record = &message.data[i / 2 * 50 + i % 2 * 23];
    const float x = i;
    const Time time = first + i * step;
    std::memcpy(record, &x, 4), std::memcpy(record + 13, &i, 2), std::memcpy(record + 15, &time, sizeof time);
  }
  return message;
}

template <class Message>
void expect_last_point(const Message& message, double time) {
  const PointCloud2View view(message);
  const Scan scan = to_scan(view);
  ASSERT_EQ(scan.size(), 4U);
  EXPECT_TRUE(scan.fields.ring && scan.fields.time && !scan.fields.intensity);
  EXPECT_EQ(scan[3].x, 3);
  EXPECT_EQ(scan[3].ring, 3);
  EXPECT_NEAR(scan[3].time, time, 1e-6);
}

TEST(PointCloud2, UnderstandsTheTimesOfCommonDrivers) {
  using Ros1 = sensor_msgs::PointCloud2;
  expect_last_point(make_message<Ros1>("time", Field::FLOAT32, -0.1F, 0.02F), -0.04);
  expect_last_point(make_message<Ros1>("t", Field::UINT32, 0U, 20000000U), 0.06);
  expect_last_point(make_message<Ros1>("timestamp", Field::FLOAT64, 1700000000.01, 0.02), 0.07);
  expect_last_point(make_message<Ros1>("timestamp", Field::FLOAT64, 1700000000.01e9, 0.02e9), 0.07);
  expect_last_point(make_message<Ros1>("timestamp", Field::FLOAT64, 512.0, 0.02), 0.06);
}

TEST(PointCloud2, ReadsRos2InPlace) {
  auto message = make_message<Ros2Cloud>("t", Field::UINT32, 0U, 1000000U);
  message.header.stamp.nanosec = 500000000;
  expect_last_point(message, 0.003);
  const PointCloud2View view(message);
  EXPECT_EQ(view.time(), 1700000000.5);
  message.data[13] = 42;
  EXPECT_EQ(view[0].ring, 42);
}

TEST(PointCloud2, RefusesBrokenMessages) {
  const auto broken = [](auto harm) {
    return [harm] {
      auto message = make_message<Ros2Cloud>("t", Field::UINT32, 0U, 1U);
      harm(message);
      return PointCloud2View(message).size();
    };
  };
  EXPECT_THAT(broken([](auto& m) { m.data.pop_back(); }), FailsWith("do not fit"));
  EXPECT_THAT(broken([](auto& m) { m.fields[2].name = "w"; }), FailsWith("no field z"));
  EXPECT_THAT(broken([](auto& m) { m.fields[4].offset = 21; }), FailsWith("field time"));
  EXPECT_THAT(broken([](auto& m) { m.is_bigendian = true; }), FailsWith("byte order"));
  EXPECT_EQ(broken([](auto& m) { m = {}; })(), 0U);
}

}  // namespace
}  // namespace waymark::test
