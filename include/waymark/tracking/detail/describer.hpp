#pragma once

#include <array>
#include <vector>

#include <waymark/core/detail/workers.hpp>
#include <waymark/descriptors/vfh.hpp>
#include <waymark/tracking/detail/object.hpp>

namespace waymark::detail {

/// Gives each detection the histogram of its shape.
class Describer {
 public:
  void run(std::vector<Detection>& detections, const Vector3& sensor, Workers& workers) {
    workers.for_each(tasks_.size(), [&](std::size_t t) {
      for (std::size_t d = t; d < detections.size(); d += tasks_.size())
        tasks_[t].describe(detections[d], sensor);
    });
  }

 private:
  struct alignas(64) Task {
    /// Starts with the largest shape, so that no later one allocates.
    Task() {
      sample.points.resize(Shape::kProbes);
      estimator.describe(sample, Vector3::Zero());
    }

    void describe(Detection& detection, const Vector3& sensor) {
      const Shape& shape = detection.shape;
      sample.points.resize(shape.probes());
      for (std::size_t i = 0; i < sample.size(); ++i) sample[i] = {shape.x[i], shape.y[i], shape.z[i]};
      detection.look.shape = estimator.describe(sample, sensor - detection.look.box.centre);
    }

    VfhEstimator estimator;
    Scan sample;
  };

  std::array<Task, 16> tasks_;
};

}  // namespace waymark::detail
