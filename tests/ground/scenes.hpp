#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include <waymark/core/detail/random.hpp>
#include <waymark/ground/ground_result.hpp>
#include <waymark/simulation/truth.hpp>

namespace waymark::scenes {

/// A cloud that is built from parallelograms, with the simulator's kind of labels.
struct Scene {
  Cloud cloud;
  std::vector<std::uint32_t> labels;
  detail::Random random{7};

  void add(const Vector3& p, std::uint32_t label) {
    cloud.points.push_back({p.x(), p.y(), p.z()});
    labels.push_back(label);
  }

  void add_sheet(const Vector3& corner, const Vector3& a, const Vector3& b, int count, std::uint32_t label) {
    for (int i = 0; i < count; ++i) {
      const double along = random.uniform();
      const double across = random.uniform();
      add(corner + along * a + across * b + Vector3(0, 0, random.normal(0.01)), label);
    }
  }

  /// 40 m square around the origin.
  void add_ground(double slope = 0.0) {
    add_sheet({-20, -20, -20 * slope}, {40, 0, 40 * slope}, {0, 40, 0}, 20000, simulation::kGround);
  }

  double share(const GroundResult& result, std::uint32_t label, PointClass kind) const {
    double hits = 0.0;
    for (std::size_t i = 0; i < labels.size(); ++i) hits += labels[i] == label && result.classes[i] == kind;
    return hits / static_cast<double>(std::count(labels.begin(), labels.end(), label));
  }
};

inline double ground_f1(const GroundResult& result, const std::vector<std::uint32_t>& labels) {
  double hits = 0.0;
  double total = 0.0;
  for (std::size_t i = 0; i < labels.size(); ++i) {
    const bool claimed = result.classes[i] == PointClass::ground;
    const bool actual = labels[i] == simulation::kGround;
    hits += claimed && actual;
    total += claimed + actual;
  }
  return 2.0 * hits / total;
}

}  // namespace waymark::scenes
