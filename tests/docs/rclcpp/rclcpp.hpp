#pragma once

#include <memory>
#include <string>

#include "support/ros2_message.hpp"

// A stand-in for the little of ROS 2 that docs/ros2.md uses.
namespace sensor_msgs::msg {
using PointCloud2 = waymark::test::Ros2Cloud;
}

namespace geometry_msgs::msg {

struct Header {
  decltype(sensor_msgs::msg::PointCloud2::header.stamp) stamp;
  std::string frame_id;
};
struct Numbers {
  double x, y, z, w;
};
struct TwistStamped {
  Header header;
  struct {
    Numbers linear, angular;
  } twist;
};
struct PoseStamped {
  Header header;
  struct {
    Numbers position, orientation;
  } pose;
};

}  // namespace geometry_msgs::msg

namespace rclcpp {

struct Time {
  explicit Time(const decltype(geometry_msgs::msg::Header::stamp)& stamp);
  double seconds() const;
};
struct QoS {
  QoS(int depth);
};
struct SensorDataQoS : QoS {
  SensorDataQoS();
};
enum class CallbackGroupType { MutuallyExclusive };
struct CallbackGroup {
  using SharedPtr = std::shared_ptr<CallbackGroup>;
};
struct SubscriptionOptions {
  CallbackGroup::SharedPtr callback_group;
};
template <class Message>
struct Subscription {
  using SharedPtr = std::shared_ptr<Subscription>;
};
template <class Message>
struct Publisher {
  using SharedPtr = std::shared_ptr<Publisher>;
  void publish(const Message& message);
};

struct Node {
  explicit Node(const std::string& name);
  CallbackGroup::SharedPtr create_callback_group(CallbackGroupType type);
  template <class Message>
  typename Publisher<Message>::SharedPtr create_publisher(const std::string& topic, const QoS& qos);
  template <class Message, class Callback>
  typename Subscription<Message>::SharedPtr create_subscription(const std::string& /*topic*/,
                                                                const QoS& /*qos*/, Callback callback,
                                                                const SubscriptionOptions& /*options*/ = {}) {
    callback(Message{});
    return nullptr;
  }
};

}  // namespace rclcpp
