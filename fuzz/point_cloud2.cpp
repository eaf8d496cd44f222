#include <cstring>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/point_cloud2.hpp>

#include "../tests/support/ros2_message.hpp"
#include "fuzz.hpp"

WAYMARK_FUZZ(bytes) {
  struct {
    std::uint32_t width, height, point_step, row_step;
    std::uint8_t offsets[6], types[6];
  } head{};
  if (bytes.size() < sizeof head) return;
  std::memcpy(&head, bytes.data(), sizeof head);
  waymark::test::Ros2Cloud message{{},    head.height, head.width, head.point_step, head.row_step,
                                   false, {},          {}};
  for (const char* name : {"x", "y", "z", "intensity", "ring", "timestamp"}) {
    const std::size_t i = message.fields.size();
    message.fields.push_back({name, head.offsets[i], head.types[i]});
  }
  message.data.assign(bytes.begin() + sizeof head, bytes.end());
  waymark::to_cloud(waymark::PointCloud2View(message));
}
