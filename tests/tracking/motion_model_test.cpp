#include <waymark/tracking/tracker.hpp>

#include "stage.hpp"
#include "support/matchers.hpp"

namespace waymark::test {
namespace {

/// Its state is x, y, z, vx, vy, yaw, ax and ay.
struct ConstantAccelerationModel {
  static constexpr int kStateSize = 8;

  MotionStep<8> predict(const Matrix<8, 1>& state, double dt) const {
    MotionStep<8> step;
    for (int axis = 0; axis < 2; ++axis) {
      step.jacobian(axis, 3 + axis) = step.jacobian(3 + axis, 6 + axis) = dt;
      step.jacobian(axis, 6 + axis) = dt * dt / 2;
      step.noise(6 + axis, 6 + axis) = jerk * jerk * dt;
    }
    step.noise(5, 5) = 0.1 * dt;
    step.state = step.jacobian * state;
    return step;
  }
  double initial_sigma(int /*index*/) const { return 3.0; }

  double jerk = 1.0;
};

template <class Model>
using TrackerWithModel = BasicTracker<GlobalAssociator, Segmenter, Model>;

/// The errors in position and speed of a braking car's track, 0.8 s after its last detection.
template <class AnyTracker>
Vector2 coasting_errors(AnyTracker tracker) {
  const auto x_at = [](double t) { return -20 + 15 * t - 2 * t * t; };
  for (int i = 0; i <= 28; ++i) {
    std::vector<DetectedBox> boxes;
    if (i <= 20) boxes.push_back({{{x_at(0.1 * i), 5, -1}, 0, 4.4, 1.8, 1.5}});
    tracker.add_detections(0.1 * i, boxes, Pose3::Identity());
  }
  const Track& track = tracker.result().tracks.at(0);
  return {std::abs(track.box.centre.x() - x_at(2.8)), std::abs(track.velocity.x() - (15 - 4 * 2.8))};
}

TEST(MotionModel, ConstantAccelerationCoastsABrakingCar) {
  EXPECT_GT(coasting_errors(Tracker()).minCoeff(), 2.0);
  EXPECT_LT(coasting_errors(TrackerWithModel<ConstantAccelerationModel>()).maxCoeff(), 0.1);
}

TEST(MotionModel, ConstantAccelerationFollowsABrakingCarInScans) {
  BasicStage<TrackerWithModel<ConstantAccelerationModel>> stage;
  for (int i = 0; i <= 26; ++i) {
    const double t = 0.1 * i, x = -12 + 15 * t - 2 * t * t;
    std::vector<simulation::Box> boxes;
    if (i <= 20) boxes.push_back(Stage::standing(x, 8, kCar));
    const Track* car = track_at(stage.show(t, boxes), {x, 8}, 2.5);
    ASSERT_NE(car, nullptr) << i;
    if (i < 10) continue;
    EXPECT_TRUE(car->moving) << i;
    EXPECT_NEAR(car->velocity.x(), 15 - 4 * t, 1.1) << i;
    EXPECT_NEAR(car->box.centre.x(), x, 0.35) << i;
  }
}

TEST(MotionModel, TheDefaultOneTakesItsAccelerationFromTheOptions) {
  TrackerOptions agile;
  agile.acceleration = 10;
  const Vector2 errors = coasting_errors(Tracker(agile));
  EXPECT_EQ(errors,
            coasting_errors(Tracker({}, GlobalAssociator(), Segmenter(), CoordinatedTurnModel({10.0}))));
  EXPECT_LT(errors.x(), coasting_errors(Tracker()).x());
}

/// It has no values of its own, and so needs no `initial_sigma`.
struct DivergingModel {
  static constexpr int kStateSize = 6;
  MotionStep<6> predict(const Vector6& state, double dt) const {
    return {dt > 0.5 ? Vector6(state * NAN) : state};
  }
};

TEST(MotionModel, OneThatGivesNoNumberIsAnError) {
  TrackerWithModel<DivergingModel> tracker;
  const std::vector<DetectedBox> boxes{{{{10, 5, -1}, 0, 4.4, 1.8, 1.5}}};
  tracker.add_detections(0.0, boxes, Pose3::Identity());
  EXPECT_THAT([&] { tracker.add_detections(1.0, boxes, Pose3::Identity()); }, FailsWith("motion model"));
  EXPECT_EQ(tracker.add_detections(0.1, boxes, Pose3::Identity()).tracks.at(0).sightings, 2U);
}

}  // namespace
}  // namespace waymark::test
