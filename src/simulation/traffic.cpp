#include <algorithm>

#include "simulation/random_streams.hpp"
#include "simulation/town.hpp"

namespace waymark::simulation {
namespace {

constexpr Material kPaint{60};
constexpr Material kWindscreen{15};
constexpr Material kRubber{6};
constexpr Material kCloth{30};

Vector3 random_size(ObjectKind kind, Random& random) {
  if (kind == ObjectKind::pedestrian) return {0.35, 0.55, random.uniform(1.55, 1.9)};
  if (kind == ObjectKind::cyclist) return {1.8, 0.55, random.uniform(1.6, 1.85)};
  return {random.uniform(3.7, 4.9), random.uniform(1.65, 1.9), random.uniform(1.4, 1.75)};
}

Route vehicle_route(const SimulatorOptions& options) {
  constexpr double kSurgePeriod = 17.0;  // s
  constexpr double kSurgeShare = 0.2;    // of the mean speed
  constexpr double kWeave = 0.12;        // m
  Random random = random_stream(options.seed, Stream::lane, options.pass);
  // Consecutive passes keep to opposite halves of the lane.
  const double shift = (options.pass % 2 == 0 ? 1 : -1) * random.uniform(0.18, 0.38);
  const double surge = kSurgeShare * options.speed * kSurgePeriod / (2 * kPi);
  return {options.start,
          options.speed,
          surge,
          kSurgePeriod,
          shift - kLaneOffset,
          kWeave,
          random.uniform(0, 2 * kPi)};
}

void park_cars(const SimulatorOptions& options, Town& town) {
  constexpr double kBay = 7.0;  // m; the longest cars fit also inside the tightest bend
  Random random = random_stream(options.seed, Stream::parking, options.pass);
  const int bays = static_cast<int>(town.road.length() / kBay);
  for (const double side : {1.0, -1.0}) {
    for (int bay = 0; bay < bays; ++bay) {
      if (random.uniform() >= options.town.parked_share) continue;
      const Vector3 size = random_size(ObjectKind::parked_car, random);
      const Pose2 slip{random.uniform(-0.4, 0.4), random.uniform(-0.1, 0.1),
                       random.uniform(-0.03, 0.03) + (side > 0 ? kPi : 0)};
      Pose3 pose = town.terrain.resting(town.road.at(bay * kBay, side * kParkingOffset) * slip);
      pose.translate(Vector3(0, 0, size.z() / 2));
      const Object car{town.next_id++, ObjectKind::parked_car, {pose, size}};
      town.add(car, body_of(car));
    }
  }
}

/// Movers in single file. They share a mean speed, so that none catches up with another.
void add_lane_of_movers(ObjectKind kind, double offset, double speed, double spacing, Random& random,
                        Town& town) {
  const int count = std::max(1, static_cast<int>(town.road.length() / spacing));
  for (int i = 0; i < count; ++i) {
    const double start = (i + random.uniform(0, 0.7)) * town.road.length() / count;
    const Route route{start, speed, 0.3 * speed, random.uniform(12, 25), offset};
    town.movers.push_back({town.next_id++, kind, random_size(kind, random), route});
  }
}

/// A car ahead and one behind, which keep the vehicle's mean speed and stay well clear of it.
void add_lead_and_trailing_car(Random& random, Town& town) {
  for (const double direction : {1.0, -1.0}) {
    Route route = town.vehicle;
    route.start += direction * (2 * route.surge + random.uniform(12, 25));
    route.surge_period *= random.uniform(1.1, 1.5);
    route.offset = -kLaneOffset;
    town.movers.push_back({town.next_id++, ObjectKind::car, random_size(ObjectKind::car, random), route});
  }
}

}  // namespace

void build_traffic(const SimulatorOptions& options, Town& town) {
  town.vehicle = vehicle_route(options);
  if (!options.town.open_country) park_cars(options, town);
  if (!options.town.traffic) return;
  Random random = random_stream(options.seed, Stream::traffic, options.pass);
  add_lead_and_trailing_car(random, town);
  add_lane_of_movers(ObjectKind::car, kLaneOffset, -random.uniform(8, 12), 90, random, town);
  for (const double side : {1.0, -1.0}) {
    add_lane_of_movers(ObjectKind::cyclist, side * kCycleOffset, -side * random.uniform(3.5, 5.5), 220,
                       random, town);
    add_lane_of_movers(ObjectKind::pedestrian, side * kFootpathOffset, side * random.uniform(1.1, 1.6), 110,
                       random, town);
  }
}

std::vector<Shape> body_of(const Object& object) {
  std::vector<Shape> parts;
  // Centre and size are shares of the object's box.
  const auto add = [&](Form form, const Material& material, const Vector3& centre, const Vector3& size) {
    const Box& box = object.box;
    parts.push_back(make_shape(form, material, object.id, box.T_world_box, centre.cwiseProduct(box.size),
                               size.cwiseProduct(box.size)));
  };
  if (object.kind == ObjectKind::pedestrian) {
    add(Form::cylinder, kCloth, {0, 0, -0.26}, {0.7, 0.65, 0.48});
    add(Form::cylinder, kCloth, {0, 0, 0.17}, {1, 1, 0.38});
    add(Form::ellipsoid, kCloth, {0, 0, 0.425}, {0.6, 0.35, 0.15});
  } else if (object.kind == ObjectKind::cyclist) {
    add(Form::box, kRubber, {0, 0, -0.28}, {1, 0.15, 0.44});
    add(Form::cylinder, kCloth, {-0.05, 0, 0.03}, {0.25, 1, 0.66});
    add(Form::ellipsoid, kCloth, {0, 0, 0.425}, {0.13, 0.38, 0.15});
  } else {
    add(Form::box, kPaint, {0, 0, -0.13}, {1, 1, 0.46});
    add(Form::box, kWindscreen, {-0.08, 0, 0.3}, {0.55, 0.86, 0.4});
    for (const double axle : {-0.3, 0.3}) add(Form::box, kRubber, {axle, 0, -0.43}, {0.12, 0.96, 0.14});
  }
  return parts;
}

}  // namespace waymark::simulation
