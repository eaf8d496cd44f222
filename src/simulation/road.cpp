#include "simulation/road.hpp"

#include <algorithm>

#include "simulation/random_streams.hpp"

namespace waymark::simulation {
namespace {

constexpr double kKnotSpacing = 2.0;   // m
constexpr double kWeaveLength = 90.0;  // m, of one swing to both sides

/// A ripple on a circle's radius.
struct Ripple {
  double count, amplitude, phase;
};

Ripple make_ripple(double length, double wavelength, double min_count, Random& random) {
  constexpr double kBendRadius = 130.0;  // m; all ripples together leave room for houses inside a bend
  const double count = std::max(min_count, std::round(length / wavelength));
  const double reach = length / count / (2 * kPi);
  return {count, reach * reach / kBendRadius * random.uniform(0.7, 1.0), random.uniform(0, 2 * kPi)};
}

/// A closed polygon of roughly this length; the last point repeats the first.
std::vector<Vector2> outline(double length, Random random) {
  const Ripple ripples[] = {make_ripple(length, 410, 2, random), make_ripple(length, 170, 3, random)};
  const int sides = static_cast<int>(4 * length);
  std::vector<Vector2> points;
  for (int i = 0; i <= sides; ++i) {
    const double angle = 2 * kPi * i / sides;
    double radius = length / (2 * kPi);
    for (const Ripple& ripple : ripples)
      radius += ripple.amplitude * std::sin(ripple.count * angle + ripple.phase);
    points.emplace_back(radius * std::sin(angle), -radius * std::cos(angle));
  }
  return points;
}

}  // namespace

Road::Road(const TownOptions& options, std::uint64_t seed)
    : length_(options.length), origin_(options.origin.head<2>()) {
  const std::vector<Vector2> points = outline(length_, random_stream(seed, Stream::road));
  std::vector<double> along(points.size(), 0.0);
  for (std::size_t i = 1; i < points.size(); ++i)
    along[i] = along[i - 1] + (points[i] - points[i - 1]).norm();

  const int count = static_cast<int>(length_ / kKnotSpacing);
  std::size_t side = 0;
  for (int knot = 0; knot < count; ++knot) {
    const double wanted = along.back() * knot / count;
    while (along[side + 1] < wanted) ++side;
    const double share = (wanted - along[side]) / (along[side + 1] - along[side]);
    const Vector2 point = points[side] + share * (points[side + 1] - points[side]);
    knots_.emplace_back((point - points[0]) * (length_ / along.back()));
  }
}

Pose2 Road::at(double station, double offset) const {
  const std::size_t count = knots_.size();
  const double laps = station / length_;
  const double position = (laps - std::floor(laps)) * static_cast<double>(count);
  const auto index = static_cast<std::size_t>(position);
  const double t = position - static_cast<double>(index);
  const Vector2& a = knots_[(index + count - 1) % count];
  const Vector2& b = knots_[index % count];
  const Vector2& c = knots_[(index + 1) % count];
  const Vector2& d = knots_[(index + 2) % count];
  const Vector2 linear = (c - a) / 2;
  const Vector2 square = (a + c) / 2 - b;
  const Vector2 cube = (d - a) / 6 + (b - c) / 2;
  const Vector2 centre = origin_ + b + square / 3 + t * (linear + t * (square + t * cube));
  const Vector2 tangent = (linear + t * (2 * square + 3 * t * cube)).normalized();
  return {centre.x() - offset * tangent.y(), centre.y() + offset * tangent.x(),
          std::atan2(tangent.y(), tangent.x())};
}

double Road::curvature(double station) const {
  return wrap_angle(at(station + 0.5).yaw - at(station - 0.5).yaw);
}

double Route::station(double time) const {
  return start + speed * time + surge * std::sin(2 * kPi * time / surge_period);
}

Pose2 Route::at(const Road& road, double time) const {
  const double here = station(time);
  constexpr double kWeaveRate = 2 * kPi / kWeaveLength;
  const double angle = kWeaveRate * here + weave_phase;
  const double left = offset + weave * std::sin(angle);
  Pose2 place = road.at(here, left);
  if (weave != 0)
    place.yaw += std::atan2(weave * kWeaveRate * std::cos(angle), 1 - left * road.curvature(here));
  place.yaw = wrap_angle(speed < 0 ? place.yaw + kPi : place.yaw);
  return place;
}

}  // namespace waymark::simulation
