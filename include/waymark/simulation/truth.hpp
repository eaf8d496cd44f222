#pragma once

#include <cstdint>
#include <vector>

#include <waymark/core/cloud.hpp>
#include <waymark/core/pose.hpp>

namespace waymark::simulation {

/// The label of road, kerb, pavement and open ground. Every other label is the id of an Object.
inline constexpr std::uint32_t kGround = 0;

enum class ObjectKind : std::uint8_t {
  house,
  pole,
  tree,
  hedge,
  parked_car,
  car,
  cyclist,
  pedestrian,
  added
};

struct Box {
  Pose3 T_world_box = Pose3::Identity();  ///< of its centre
  Vector3 size = Vector3::Ones();         ///< m: length, width, height
};

/// Anything but the ground. Houses, poles, trees and hedges keep their ids from pass to pass.
struct Object {
  std::uint32_t id = 0;
  ObjectKind kind = ObjectKind::added;
  Box box;                             ///< encloses it
  Vector3 velocity = Vector3::Zero();  ///< m/s, in the world
};

/// A post, a lamp or a trunk.
struct Pole {
  std::uint32_t object = 0;            ///< the id of the pole or tree
  Vector3 position = Vector3::Zero();  ///< m, on the axis 1.5 m above the ground; trunks lean a little
  double radius = 0.0;                 ///< m
};

/// One of the four upright edges of a house. Not all can be seen from the road.
struct Corner {
  std::uint32_t object = 0;            ///< the id of the house
  Vector3 position = Vector3::Zero();  ///< m, on the ground
};

/// One turn of the LiDAR, with its truth.
struct Sweep {
  double time = 0.0;                         ///< s, at the middle of the turn, when the beams point forward
  Pose3 T_world_sensor = Pose3::Identity();  ///< at that time
  Scan scan;                                 ///< in firing order, clockwise from the rear; intensity 0 to 255
  std::vector<std::uint32_t> labels;         ///< for each point, kGround or an object's id
};

/// A dense cloud in the world's frame, in no order.
struct Survey {
  Cloud cloud;
  std::vector<std::uint32_t> labels;  ///< for each point, kGround or an object's id
};

}  // namespace waymark::simulation
