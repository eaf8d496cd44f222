#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace waymark::test {

/// The members of ROS 2's sensor_msgs::msg::PointCloud2, which Debian does not ship.
struct Ros2Cloud {
  struct Field {
    std::string name;
    std::uint32_t offset = 0;
    std::uint8_t datatype = 0;
  };
  struct {
    struct {
      std::int32_t sec = 0;
      std::uint32_t nanosec = 0;
    } stamp;
  } header;
  std::uint32_t height = 0, width = 0, point_step = 0, row_step = 0;
  bool is_bigendian = false;
  std::vector<Field> fields;
  std::vector<std::uint8_t> data;
};

}  // namespace waymark::test
