#pragma once

#include <vector>

#include <waymark/simulation/truth.hpp>

#include "simulation/road.hpp"
#include "simulation/shape.hpp"
#include "simulation/terrain.hpp"

namespace waymark::simulation {

struct Mover {
  std::uint32_t id = 0;
  ObjectKind kind = ObjectKind::car;
  Vector3 size = Vector3::Ones();
  Route route;
};

/// The world as it is in one pass.
struct Town {
  explicit Town(const SimulatorOptions& options);

  /// Adds something that stands still, made of `parts`.
  void add(const Object& object, const std::vector<Shape>& parts);
  void add(const Shape& shape);

  /// The standing shapes that may come within `reach` of a position.
  std::vector<Shape> shapes_near(const Vector3& position, double reach) const;

  /// Adds to `near` the shapes of the movers that may come within `reach`.
  void append_movers(const Vector3& position, double reach, double time, std::vector<Shape>& near) const;

  Object object_at(const Mover& mover, double time) const;

  Terrain terrain;
  Road road;
  Route vehicle;
  std::uint32_t next_id = kGround + 1;
  std::vector<Object> standing;
  std::vector<Mover> movers;
  std::vector<Pole> poles;
  std::vector<Corner> corners;

 private:
  /// Shapes that lie close together, so that a large town is culled quickly.
  struct Block {
    Vector3 centre;
    double radius;
    std::vector<Shape> shapes;
  };
  std::vector<Block> blocks_;
};

/// Pavements, houses, hedges, poles and trees; in open country, pavements and mounds.
void build_street(const SimulatorOptions& options, Town& town);

/// The vehicle's own route, parked cars and movers.
void build_traffic(const SimulatorOptions& options, Town& town);

/// The parts of a car, cyclist or pedestrian, which fill its box.
std::vector<Shape> body_of(const Object& object);

}  // namespace waymark::simulation
