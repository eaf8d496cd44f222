#pragma once

#include <vector>

#include <waymark/core/detail/random.hpp>
#include <waymark/localization/localizer.hpp>

namespace waymark::test {

/// A winding drive among landmarks at UTM coordinates, with sightings made up directly and no scans.
class PaperStreet {
 public:
  static constexpr double kScale = 1.02;  // True speed over measured speed.
  static constexpr double kBias = 0.004;
  static constexpr double kDuration = 60.0;
  static constexpr Pose2 kMount{1.1, 0.0, 0.02};

  PaperStreet() {
    Pose2 vehicle{455400.0, 5425700.0, 2.9};
    std::vector<Landmark> mapped;
    for (int i = 0; i <= kDuration / kStep; ++i) {
      path_.push_back(vehicle * kMount);
      if (i % 30 == 0) mapped.push_back(plant(vehicle, i / 30));
      const double middle = (i + 0.5) * kStep;
      const Twist twist{{speed(middle), 0.0, 0.0}, {0.0, 0.0, yaw_rate(middle)}};
      vehicle = vehicle * to_pose2(integrate(twist, kStep));
    }
    map_ = LandmarkMap(mapped);
  }

  const LandmarkMap& map() const { return map_; }
  Pose2 pose_at(double time) const { return path_.at(static_cast<std::size_t>(std::lround(time / kStep))); }

  OdometrySample odometry_at(double time) {
    return {time, speed(time) / kScale + random_.normal(0.03),
            yaw_rate(time) + kBias + random_.normal(0.003)};
  }

  Sightings sightings_at(double time) {
    Sightings sightings{{}, 0.01, -0.02};
    for (const Landmark& landmark : truth_) {
      Landmark seen = transformed(pose_at(time).inverse(), landmark);
      if (seen.position.norm() > 40.0) continue;
      seen.elevation = -1.7;
      sightings.landmarks.push_back(disturbed(seen, 0.03));
    }
    return sightings;
  }

 private:
  static constexpr double kStep = 0.01;
  static double speed(double time) { return 10.0 + 2.0 * std::sin(0.4 * time); }
  static double yaw_rate(double time) { return 0.2 * std::sin(0.5 * time); }

  Landmark disturbed(Landmark landmark, double sigma) {
    const double second = landmark.kind == LandmarkKind::wall ? 0.2 * sigma : sigma;
    if (landmark.kind == LandmarkKind::wall) {
      landmark.position += landmark.normal() * random_.normal(sigma);
      landmark.direction += random_.normal(second);
    } else {
      landmark.position.x() += random_.normal(sigma);
      landmark.position.y() += random_.normal(sigma);
    }
    landmark.covariance = Vector2(sigma * sigma, second * second).asDiagonal();
    return landmark;
  }

  /// Adds a true landmark beside the vehicle, and returns it as the map has it.
  Landmark plant(const Pose2& vehicle, int number) {
    const double side = number % 2 == 0 ? 1.0 : -1.0;
    const double along = random_.uniform(-1.5, 1.5);
    const Vector2 place(along, side * random_.uniform(4.0, 14.0));
    Landmark landmark{number % 3 == 0 ? LandmarkKind::corner : LandmarkKind::pole, vehicle * place};
    if (number % 5 == 0) {
      const Vector2 half(3.0 * side, 0.0);
      landmark = make_wall(vehicle * Vector2(place + half), vehicle * Vector2(place - half));
    }
    landmark.elevation = 110.0;
    truth_.push_back(landmark);
    return disturbed(landmark, 0.015);
  }

  detail::Random random_{7};
  std::vector<Pose2> path_;
  std::vector<Landmark> truth_;
  LandmarkMap map_;
};

inline double error_of(const PoseEstimate& estimate, const Pose2& truth) {
  return (estimate.T_map_sensor.translation() - truth.translation()).norm();
}

/// Whether the true position lies in the estimate's 95 % ellipse.
inline bool is_inside_ellipse(const PoseEstimate& estimate, const Pose2& truth) {
  const Vector2 error = estimate.T_map_sensor.translation() - truth.translation();
  const Matrix2 covariance = estimate.covariance.topLeftCorner<2, 2>();
  return error.dot(covariance.inverse() * error) < 5.991;
}

}  // namespace waymark::test
