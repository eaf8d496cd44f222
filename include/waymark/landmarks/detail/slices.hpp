#pragma once

#include <cstdint>
#include <vector>

#include <waymark/filter/range_image.hpp>
#include <waymark/landmarks/extractor.hpp>

namespace waymark::detail {

using Point2f = Eigen::Matrix<float, 2, 1, Eigen::DontAlign>;

inline float cross(const Point2f& a, const Point2f& b) { return a.x() * b.y() - a.y() * b.x(); }

/// What one row of the range image shows of a pole or a corner.
struct EdgeSlice {
  Point2f position;  ///< a corner's edge; the middle of a pole's near side
  Point2f blur;      ///< from one shot to the next: the position is uncertain along it
  float z;
  float height;  ///< above the ground
  float width;   ///< of a pole
  int row;
};

/// What one row shows of a wall. The face that was seen is on the left of start -> end.
struct WallSlice {
  Point2f start;
  Point2f end;
  float z_start;
  float z_end;
  float height;  ///< above the ground
  float length;
  int points;
  int row;
};

/// Each list is in order of row.
struct Slices {
  std::vector<EdgeSlice> poles;
  std::vector<EdgeSlice> corners;
  std::vector<WallSlice> walls;
  int rows = 0;
};

/// The first step of the paper's detection: reads the range image row by row.
class Slicer {
 public:
  explicit Slicer(const LandmarkExtractorOptions& options) : options_(options) {}

  void slice(const RangeImage& image, Slices& slices);

 private:
  struct Sample {
    Point2f xy;
    float z;
    float reach;
    float height;
    int column;
  };
  /// Samples first to last, and the line through them.
  struct Piece {
    int first;
    int last;
    Point2f centre = Point2f::Zero();
    Point2f tangent = Point2f::Zero();
    Point2f project(const Point2f& point) const { return centre + tangent * tangent.dot(point - centre); }
  };

  float ground_below_sensor(const RangeImage& image);
  void load_row(const RangeImage& image);
  bool joined(float reach, float other_reach) const {
    return std::abs(reach - other_reach) < 0.15F + grazing_step_ * reach;
  }
  float reach_beside(const Sample& sample, int outward) const;
  void slice_pole(int first, int last);
  void slice_walls(int first, int last);
  void split(int first, int last, int depth);
  bool fit(Piece& piece) const;
  bool add_junction(const Piece& left, const Piece& right);
  void add_wall_end(const Piece& piece, int end, int run_end, int outward);

  LandmarkExtractorOptions options_;
  Slices* slices_ = nullptr;
  int row_ = 0;
  int columns_ = 0;
  int count_ = 0;  ///< of the samples: this row's points that stand above the ground
  float grazing_step_ = 0.0F;
  float step_ = 0.0F;  ///< rad from column to column
  std::vector<Sample> samples_;
  std::vector<float> ground_reach_, ground_z_, reach_, height_;  ///< see RowArrays
  std::vector<std::int32_t> standing_;
  std::vector<Piece> pieces_;
  std::vector<float> scratch_;
};

}  // namespace waymark::detail
