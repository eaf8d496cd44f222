#include "simulation/town.hpp"

#include <algorithm>

namespace waymark::simulation {

Town::Town(const SimulatorOptions& options)
    : terrain{options.town.origin, options.town.grade / std::sqrt(2.0)}, road(options.town, options.seed) {
  build_street(options, *this);
  build_traffic(options, *this);
}

void Town::add(const Object& object, const std::vector<Shape>& parts) {
  standing.push_back(object);
  for (const Shape& part : parts) add(part);
}

void Town::add(const Shape& shape) {
  constexpr double kBlockReach = 50.0;  // m; shapes come in order along the road, so blocks fill well
  if (blocks_.empty() || (shape.centre - blocks_.back().centre).norm() > kBlockReach) {
    blocks_.push_back({shape.centre, 0.0, {}});
  }
  Block& block = blocks_.back();
  block.radius = std::max(block.radius, (shape.centre - block.centre).norm() + shape.radius());
  block.shapes.push_back(shape);
}

std::vector<Shape> Town::shapes_near(const Vector3& position, double reach) const {
  std::vector<Shape> near;
  for (const Block& block : blocks_) {
    if ((block.centre - position).norm() > reach + block.radius) continue;
    for (const Shape& shape : block.shapes) {
      if ((shape.centre - position).norm() <= reach + shape.radius()) near.push_back(shape);
    }
  }
  return near;
}

void Town::append_movers(const Vector3& position, double reach, double time, std::vector<Shape>& near) const {
  for (const Mover& mover : movers) {
    const Vector2 place = mover.route.at(road, time).translation();
    if ((place - position.head<2>()).norm() > reach + mover.size.x()) continue;
    const Object object = object_at(mover, time);
    for (Shape& part : body_of(object)) {
      part.velocity = object.velocity.cast<float>();
      near.push_back(part);
    }
  }
}

Object Town::object_at(const Mover& mover, double time) const {
  const auto pose = [&](double when) {
    const Pose2 place = mover.route.at(road, when);
    const bool walks = mover.kind == ObjectKind::pedestrian;
    Pose3 base = walks ? terrain.upright(place) : terrain.resting(place);
    return base.translate(Vector3(0, 0, mover.size.z() / 2 + (walks ? kKerbHeight : 0.0)));
  };
  constexpr double kSpan = 0.01;  // s
  const Vector3 step = pose(time + kSpan / 2).translation() - pose(time - kSpan / 2).translation();
  return {mover.id, mover.kind, {pose(time), mover.size}, step / kSpan};
}

}  // namespace waymark::simulation
