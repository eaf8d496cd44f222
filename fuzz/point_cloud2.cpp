#include <fuzzer/FuzzedDataProvider.h>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/point_cloud2.hpp>

#include "../tests/support/ros2_message.hpp"
#include "fuzz.hpp"

WAYMARK_FUZZ(bytes) {
  FuzzedDataProvider input(reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size());
  waymark::test::Ros2Cloud message;
  for (auto* number : {&message.width, &message.height, &message.point_step, &message.row_step}) {
    *number = input.ConsumeIntegral<std::uint32_t>();
  }
  for (const char* name : {"x", "y", "z", "intensity", "ring", "timestamp"}) {
    message.fields.push_back(
        {name, input.ConsumeIntegral<std::uint8_t>(), input.ConsumeIntegralInRange<std::uint8_t>(0, 11)});
  }
  message.data = input.ConsumeRemainingBytes<std::uint8_t>();
  waymark::to_cloud(waymark::PointCloud2View(message));
}
