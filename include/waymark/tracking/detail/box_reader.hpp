#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include <waymark/tracking/detail/detection.hpp>
#include <waymark/tracking/detail/sweep_columns.hpp>
#include <waymark/tracking/detected_box.hpp>

namespace waymark::detail::tracking {

/// Turns a detector's boxes into detections, with the scan's points that lie in each.
class BoxReader {
 public:
  /// Throws if a box is not valid. `scan` may be empty.
  WAYMARK_API void run(const std::vector<DetectedBox>& boxes, double time, const SweepColumns& scan,
                       const Pose3& T_world_sensor, double max_range, std::vector<Detection>& detections);

  /// The points of the latest scan that were not finite.
  std::size_t dropped_points() const { return dropped_points_; }

 private:
  /// Successive points of a sweep lie close together, so that a box can skip most runs of this many.
  static constexpr std::size_t kRunLength = 64;

  struct Bounds {
    float min_x, max_x, min_y, max_y;
  };

  WAYMARK_API void bound_runs(const SweepColumns& scan);
  WAYMARK_API void find_points_in(OrientedBox box, const SweepColumns& scan);

  std::vector<Bounds> runs_;
  std::vector<std::uint32_t> inside_;
  std::size_t dropped_points_ = 0;
};

}  // namespace waymark::detail::tracking

#if WAYMARK_DEFINES(tracking)
#include <algorithm>
#include <limits>
#include <string>
#include <utility>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/tracking/detail/boxes.hpp>

namespace waymark::detail::tracking {

inline void check_box(const DetectedBox& detected, std::size_t index) {
  constexpr double kMaxSize = 1e3;    // m
  constexpr double kMinSigma = 1e-6;  // m: keeps its inverse square finite
  const OrientedBox& box = detected.box;
  try {
    const OptionCheck check("DetectedBox");
    for (int axis = 0; axis < 3; ++axis) check.finite("box.centre", box.centre[axis]);
    check.finite("box.yaw", box.yaw);
    for (const auto& [name, size] :
         {std::pair("box.length", box.length), {"box.width", box.width}, {"box.height", box.height}}) {
      check.positive(name, size).between(name, size, 0.0, kMaxSize);
    }
    check.between("score", detected.score, 0.0, 1.0)
        .between("position_sigma", detected.position_sigma, kMinSigma, kMaxSize);
  } catch (const Error& error) {
    throw Error("Tracker: detection " + std::to_string(index) + ": " + error.what());
  }
}

void BoxReader::run(const std::vector<DetectedBox>& boxes, double time, const SweepColumns& scan,
                    const Pose3& T_world_sensor, double max_range, std::vector<Detection>& detections) {
  bound_runs(scan);
  clear_ample(detections, boxes.size());
  for (std::size_t b = 0; b < boxes.size(); ++b) {
    check_box(boxes[b], b);
    const OrientedBox box = normalized(boxes[b].box);
    if (box.centre.norm() >= max_range) continue;
    find_points_in(box, scan);

    Detection& detection = detections.emplace_back();
    detection.source = DetectionSource::detector;
    detection.appearance = {to_world(box, T_world_sensor), Matrix2::Zero(), inside_.size()};
    detection.score = boxes[b].score;
    detection.position_sigma = boxes[b].position_sigma;
    detection.time = time;
    const std::size_t count = std::min(inside_.size(), ObjectPoints::kMaxQueries);
    EvenSampler sampler(inside_.size());
    for (std::size_t k = 0; k < count; ++k) {
      const std::uint32_t i = inside_[sampler.next()];
      const Vector3 local = T_world_sensor.linear() * (Vector3(scan.x[i], scan.y[i], scan.z[i]) - box.centre);
      detection.points.push_back(local.x(), local.y(), local.z());
      if (scan.filled.time) detection.time += scan.time[i] / static_cast<double>(count);
    }
  }
}

void BoxReader::bound_runs(const SweepColumns& scan) {
  constexpr float kMax = std::numeric_limits<float>::max();
  dropped_points_ = 0;
  clear_warm(runs_, scan.size() / kRunLength + 1);
  for (std::size_t first = 0; first < scan.size(); first += kRunLength) {
    Bounds run{kMax, -kMax, kMax, -kMax};
    for (std::size_t i = first; i < std::min(first + kRunLength, scan.size()); ++i) {
      const float x = scan.x[i], y = scan.y[i];
      if (is_finite(x, y, scan.z[i])) {
        run = {std::min(run.min_x, x), std::max(run.max_x, x), std::min(run.min_y, y),
               std::max(run.max_y, y)};
      } else {
        ++dropped_points_;
      }
    }
    runs_.push_back(run);
  }
}

void BoxReader::find_points_in(OrientedBox box, const SweepColumns& scan) {
  constexpr double kMargin = 0.15;  // m: the box is widened for its own error, and lifted off the ground
  box.length += 2.0 * kMargin;
  box.width += 2.0 * kMargin;
  box.centre.z() += kMargin;
  const BoxFrame frame(box);
  const Vector2 reach(frame.reach({1.0, 0.0}), frame.reach({0.0, 1.0}));
  const Vector2 low = box.centre.head<2>() - reach, high = box.centre.head<2>() + reach;
  clear_warm(inside_, scan.size());
  for (std::size_t r = 0; r < runs_.size(); ++r) {
    const Bounds& run = runs_[r];
    if (run.max_x < low.x() || run.min_x > high.x() || run.max_y < low.y() || run.min_y > high.y()) continue;
    for (std::size_t i = r * kRunLength; i < std::min((r + 1) * kRunLength, scan.size()); ++i) {
      if (is_finite(scan.x[i], scan.y[i], scan.z[i]) &&
          frame.outside({scan.x[i], scan.y[i], scan.z[i]}) < 0.0)
        inside_.push_back(static_cast<std::uint32_t>(i));
    }
  }
}

}  // namespace waymark::detail::tracking
#endif
