#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/registration/detail/ndt_pyramid.hpp>
#include <waymark/registration/detail/ndt_score.hpp>

namespace waymark::detail {

/// The cost's slope and curvature, by a shift of the pivot and then a turn about it.
struct NdtSystem {
  Vector6 gradient = Vector6::Zero();
  Matrix6 hessian = Matrix6::Zero();
};

struct NdtCounts {
  std::size_t points = 0;
  std::size_t inliers = 0;
  std::size_t level_inliers = 0;  ///< those on level surfaces
};

/// A sample of the source, and its matches in one grid. Poses here are T_target_pivot: the points are held
/// in floats, measured from a pivot in their midst.
class NdtProblem {
 public:
  explicit NdtProblem(int threads) : workers_(threads) {}

  /// Draws up to `most` points evenly, and returns how many points of the source are not finite.
  std::size_t sample(CloudView source, std::size_t most);
  std::size_t size() const { return size_; }
  const Vector3& pivot() const { return pivot_; }

  /// Turns to a grid and to about `count` points of the sample, near `pose`.
  void use(const NdtGrid& grid, std::size_t count, const Pose3& pose);

  /// With `rematch`, points that have moved first look for their cell again.
  NdtSystem linearize(const Pose3& pose, bool rematch);

  NdtCounts count_inliers(const Pose3& pose) const;

 private:
  struct Task {
    NdtChunk chunk;
    std::array<Cell3, kNdtChunkSize> octants;  ///< the half-size cell in which each point was last matched
    std::size_t size;
    NdtSums sums;
  };

  void match(Task& task, const Pose3& pose) const;

  Workers workers_;
  Vector3 pivot_ = Vector3::Zero();
  std::vector<std::array<float, 3>> finite_;
  std::vector<Task> tasks_;
  std::size_t size_ = 0;
  std::size_t active_ = 0;
  const NdtGrid* grid_ = nullptr;
  Vector3 anchor_ = Vector3::Zero();  ///< the matched means are measured from here
};

}  // namespace waymark::detail
