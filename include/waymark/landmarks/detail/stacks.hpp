#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include <waymark/landmarks/detail/slices.hpp>

namespace waymark::detail {

/// How far up and down a stack of slices goes.
struct Span {
  int first_row = 1 << 30;
  int last_row = -1;
  float low_z = 1e9F;
  float high_z = -1e9F;
  float top = 0.0F;       ///< the greatest height above the ground
  float ground_z = 0.0F;  ///< under the lowest slice

  void add(int row, float z, float height) {
    if (row < first_row) first_row = row, ground_z = z - height;
    last_row = std::max(last_row, row);
    low_z = std::min(low_z, z);
    high_z = std::max(high_z, z);
    top = std::max(top, height);
  }
};

/// Slices of a pole or corner, one above the other.
struct EdgeStack {
  Span span;
  Point2f origin;  ///< the first slice; sums are taken from here
  Point2f latest;  ///< a running mean, which follows a trunk that leans
  int count = 0;
  int next = -1;  ///< in the same cell
  Point2f sum = Point2f::Zero(), sum_by_z = Point2f::Zero(), blur = Point2f::Zero();
  float sum_z = 0.0F, sum_zz = 0.0F, sum_squares = 0.0F, sum_width = 0.0F, sum_width2 = 0.0F;

  void add(const EdgeSlice& slice);
  float size() const { return static_cast<float>(count); }
  float mean_z() const { return sum_z / size(); }
  float spread_z() const { return std::max(sum_zz - sum_z * mean_z(), 1e-6F); }
  /// m sideways for each m up.
  Point2f lean() const { return (sum_by_z - sum * mean_z()) / spread_z(); }
  /// Of a slice around the leaning axis.
  float variance() const;
};

/// Slices of one wall. In a frame along the first slice, it fits offset = a + b along + c z.
struct WallStack {
  Span span;
  Point2f origin;
  Point2f tangent;  ///< of the first slice
  float from = 0.0F;
  float to = 0.0F;
  float turn = 0.0F;     ///< b, as far as it is known
  float offset = 0.0F;   ///< a, at the slices' mean z
  float covered = 0.0F;  ///< m: the slices' lengths, summed
  int slices = 0;
  Matrix3 normal_matrix = Matrix3::Zero();
  Vector3 right_side = Vector3::Zero();
  double sum_squares = 0.0;

  void add(const WallSlice& slice);
  Point2f normal() const { return {-tangent.y(), tangent.x()}; }
  float mean_z() const { return static_cast<float>(normal_matrix(0, 2) / normal_matrix(0, 0)); }
};

/// The second step of the paper's detection: merges slices that lie above each other.
class Stacker {
 public:
  void stack(const std::vector<EdgeSlice>& slices, std::vector<EdgeStack>& stacks);

  /// Slices must come longest first. `max_lean` is how far from upright a wall may still be.
  void stack(const std::vector<WallSlice>& slices, float min_length, float max_lean,
             std::vector<WallStack>& stacks);

 private:
  /// A wall's first slice, packed so that most walls are ruled out quickly.
  struct Line {
    Point2f normal;
    float offset;
  };

  std::vector<Line> lines_;
  std::vector<int> heads_;  ///< the first stack of each cell, in a grid that wraps around
};

}  // namespace waymark::detail
