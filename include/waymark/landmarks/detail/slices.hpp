#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <vector>

#include <waymark/core/algebra.hpp>
#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/finite.hpp>
#include <waymark/filter/range_image.hpp>

namespace waymark::detail::extraction {

using Point2f = Eigen::Matrix<float, 2, 1, Eigen::DontAlign>;

inline float cross(const Point2f& a, const Point2f& b) { return a.x() * b.y() - a.y() * b.x(); }

/// The cross-section of a pole or a corner in one row of the range image.
struct EdgeSlice {
  Point2f position;   ///< a corner's edge; the middle of a pole's near side
  Point2f shot_step;  ///< from one shot to the next: the position is uncertain along it
  float z;
  float height;  ///< above the ground
  float width;   ///< of a pole
  int row;
};

/// The cross-section of a wall in one row. The face that was seen is on the left of start -> end.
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

/// Cuts each row of a range image into runs of connected points. A short, isolated run is a slice of a pole.
/// Longer runs are split into line segments, which are slices of walls and end in slices of corners.
/// All ranges here are horizontal.
class RowSlicer {
 public:
  /// See LandmarkExtractorOptions.
  RowSlicer(double max_range, double max_pole_radius, double range_noise)
      : max_range_(max_range), max_pole_radius_(max_pole_radius), range_noise_(range_noise) {}

  /// The caller may change the result, which lasts until the next call.
  WAYMARK_API Slices& slice(const RangeImage& image);

 private:
  static constexpr int kMaxColumnGap = 4;  // more missing returns than this are open space
  static constexpr int kMinSegmentPoints = 4;
  static constexpr float kMaxCornerError = 0.35F;  // m: with shots farther apart, a corner is too uncertain

  /// A point of the present row that is above the ground.
  struct Sample {
    Point2f xy;
    float z;
    float range;
    float height;
    int column;
  };
  /// Samples first to last, and the line through them.
  struct Segment {
    int first;
    int last;
    Point2f centre{0.0F, 0.0F};
    Point2f tangent{0.0F, 0.0F};
    WAYMARK_API Point2f project(const Point2f& point) const;
  };

  /// Whether neighbouring returns may lie on one surface.
  bool connected(float range, float other_range) const {
    constexpr float kMaxStep = 0.15F;  // m, for noise and relief
    return std::abs(range - other_range) < kMaxStep + grazing_step_ * range;
  }
  WAYMARK_API float ground_below_sensor(const RangeImage& image);
  WAYMARK_API void load_row(const RangeImage& image);
  WAYMARK_API float range_beside(const Sample& sample, int outward) const;
  WAYMARK_API void slice_pole(int first, int last);
  WAYMARK_API void slice_walls(int first, int last);
  WAYMARK_API void split(int first, int last, int depth);
  WAYMARK_API bool fit_line(Segment& segment) const;
  WAYMARK_API bool add_junction(const Segment& left, const Segment& right);
  WAYMARK_API void add_wall_end(const Segment& segment, int end, int run_end, int outward);

  double max_range_, max_pole_radius_, range_noise_;
  int row_ = 0;
  int columns_ = 0;
  int sample_count_ = 0;
  float column_step_ = 0.0F;   ///< rad
  float grazing_step_ = 0.0F;  ///< the greatest step in range along a wall, for each m of range
  std::vector<Sample> samples_;
  std::vector<float> ground_range_, ground_z_, range_, height_;  ///< see RowArrays
  std::vector<std::int32_t> sample_columns_;
  std::vector<Segment> segments_;
  std::vector<float> low_z_;
  Slices slices_;
};

}  // namespace waymark::detail::extraction

#if WAYMARK_DEFINES(landmarks)
#include <waymark/landmarks/detail/row_ground.hpp>

namespace waymark::detail::extraction {

Point2f RowSlicer::Segment::project(const Point2f& point) const {
  return centre + tangent * tangent.dot(point - centre);
}

Slices& RowSlicer::slice(const RangeImage& image) {
  constexpr float kGrazing = 5.0F;  // shots lie this many times farther apart on a wall at 12 degrees
  slices_.poles.clear();
  slices_.corners.clear();
  slices_.walls.clear();
  slices_.rows = static_cast<int>(image.rows);
  columns_ = static_cast<int>(image.columns);
  column_step_ = static_cast<float>(2.0 * kPi / static_cast<double>(image.columns));
  grazing_step_ = kGrazing * column_step_;
  resize_ample(samples_, image.columns);
  resize_ample(sample_columns_, image.columns + kRowPadding);
  for (auto* values : {&ground_range_, &ground_z_, &range_, &height_})
    resize_ample(*values, image.columns + kRowPadding);
  std::fill(ground_range_.begin(), ground_range_.end(), 0.0F);
  std::fill(ground_z_.begin(), ground_z_.end(), ground_below_sensor(image));

  for (row_ = 0; row_ < slices_.rows; ++row_) {
    load_row(image);
    for (int first = 0; first < sample_count_;) {
      const Sample* end = std::adjacent_find(
          &samples_[first], samples_.data() + sample_count_, [this](const Sample& a, const Sample& b) {
            return b.column - a.column > kMaxColumnGap || !connected(a.range, b.range);
          });
      const int last = std::min(static_cast<int>(end - samples_.data()), sample_count_ - 1);
      if (samples_[first].range < max_range_) {
        slice_pole(first, last);
        if (last - first + 1 >= kMinSegmentPoints) slice_walls(first, last);
      }
      first = last + 1;
    }
  }
  return slices_;
}

/// The lower tercile of z in the lowest rows. Most of their points are on the road, and none is below it.
float RowSlicer::ground_below_sensor(const RangeImage& image) {
  constexpr float kOwnVehicleRadius = 2.5F;  // m
  constexpr std::size_t kStride = 8;         // pixels
  constexpr std::size_t kMinSamples = 100;   // the row in which there are this many is the last
  low_z_.clear();
  for (std::size_t i = 0;
       i < image.pixels.size() && (low_z_.size() < kMinSamples || i % image.columns >= kStride);
       i += kStride) {
    const RangePixel& p = image.pixels[i];
    if (!p.empty() && p.x * p.x + p.y * p.y > kOwnVehicleRadius * kOwnVehicleRadius) low_z_.push_back(p.z);
  }
  if (low_z_.empty()) return 0.0F;
  const auto tercile = low_z_.begin() + static_cast<std::ptrdiff_t>(low_z_.size() / 3);
  std::nth_element(low_z_.begin(), tercile, low_z_.end());
  return *tercile;
}

void RowSlicer::load_row(const RangeImage& image) {
  constexpr float kClearance = 0.35F;  // m above the ground: clear of kerbs and grass
  static_assert(sizeof(RangePixel) == 4 * sizeof(float));
  const RangePixel* pixels = &image.at(row_, 0);
  const RowArrays row{ground_range_.data(), ground_z_.data(), range_.data(), height_.data()};
  const std::size_t count = follow_ground(reinterpret_cast<const float*>(pixels), image.columns, kClearance,
                                          row, sample_columns_.data());
  Sample* samples = samples_.data();
  const std::int32_t* columns = sample_columns_.data();
  for (std::size_t i = 0; i < count; ++i) {
    const int column = columns[i];
    const RangePixel& p = pixels[column];
    samples[i] = {{p.x, p.y}, p.z, row.range[column], row.height[column], column};
  }
  sample_count_ = static_cast<int>(count);
}

/// The range of the next return beside a sample: huge in open space, and 0 (occluded) at the image's border.
float RowSlicer::range_beside(const Sample& sample, int outward) const {
  for (int step = 1; step <= 2 * kMaxColumnGap; ++step) {
    const int column = sample.column + step * outward;
    if (column < 0 || column >= columns_) return 0.0F;
    if (is_finite(range_[column])) return range_[column];
  }
  return std::numeric_limits<float>::max();
}

void RowSlicer::slice_pole(int first, int last) {
  constexpr float kIsolation = 0.4F;  // m that the returns on both sides lie behind a pole, unlike in foliage
  const Sample& a = samples_[first];
  const Sample& b = samples_[last];
  const auto diameter = static_cast<float>(2.0 * max_pole_radius_);
  if ((a.xy - b.xy).squaredNorm() > diameter * diameter) return;
  if (range_beside(a, -1) < a.range + kIsolation || range_beside(b, 1) < b.range + kIsolation) return;
  float range = 0.0F;
  for (int i = first; i <= last; ++i) range += samples_[i].range;
  range /= static_cast<float>(last - first + 1);
  const Point2f left = a.xy / a.range;
  const Point2f right = b.xy / b.range;
  const Point2f ray = (left + right).normalized();
  // Each edge lies, on average, half a step beyond the last shot that hit.
  const float width = range * (std::abs(cross(left, right)) + column_step_);
  const Sample& middle = samples_[(first + last) / 2];
  slices_.poles.push_back({ray * range, Point2f(-ray.y(), ray.x()) * (range * column_step_), middle.z,
                           middle.height, width, row_});
}

void RowSlicer::slice_walls(int first, int last) {
  segments_.clear();
  split(first, last, 0);
  bool junction_before = false;
  for (std::size_t i = 0; i < segments_.size(); ++i) {
    const Segment& segment = segments_[i];
    const Sample& a = samples_[segment.first];
    const Sample& b = samples_[segment.last];
    const Point2f start = segment.project(a.xy);
    const Point2f end = segment.project(b.xy);
    slices_.walls.push_back({start, end, a.z, b.z, samples_[(segment.first + segment.last) / 2].height,
                             (end - start).norm(), segment.last - segment.first + 1, row_});
    const bool junction_after = i + 1 < segments_.size() && add_junction(segment, segments_[i + 1]);
    if (!junction_before) add_wall_end(segment, segment.first, first, -1);
    if (!junction_after) add_wall_end(segment, segment.last, last, 1);
    junction_before = junction_after;
  }
}

/// Iterative end-point fit: cuts a run at the point farthest from its chord until the parts are straight.
void RowSlicer::split(int first, int last, int depth) {
  constexpr int kMaxDepth = 24;
  constexpr float kMinLength = 0.5F;     // m
  constexpr double kMaxDeviation = 4.5;  // range noises from the chord, whose ends are noisy too
  if (last - first + 1 < kMinSegmentPoints || depth > kMaxDepth) return;
  const Point2f origin = samples_[first].xy;
  const Point2f chord = samples_[last].xy - origin;
  if (chord.squaredNorm() < kMinLength * kMinLength) return;
  // A branch-free arg max: the offset's bits, which order as the offset does, are put above the index.
  std::uint64_t greatest = 0;
  for (int i = first + 1; i < last; ++i) {
    const float offset = std::abs(cross(chord, samples_[i].xy - origin));
    std::uint32_t bits = 0;
    std::memcpy(&bits, &offset, sizeof bits);
    greatest = std::max(greatest, std::uint64_t{bits} << 32U | static_cast<std::uint32_t>(i));
  }
  const auto farthest = static_cast<int>(greatest & 0xFFFFFFFFU);
  const float offset = std::abs(cross(chord, samples_[farthest].xy - origin));
  if (offset > static_cast<float>(kMaxDeviation * range_noise_) * chord.norm()) {
    split(first, farthest, depth + 1);
    split(farthest, last, depth + 1);
  } else if (Segment segment{first, last}; fit_line(segment)) {
    segments_.push_back(segment);
  }
}

/// Least squares without the two end points, which may belong to the next surface. Fails if the fit is poor.
bool RowSlicer::fit_line(Segment& segment) const {
  constexpr float kMinSpread = 1e-4F;  // m2 along the line; with less, the slope is undetermined
  constexpr double kMaxRms = 1.5;      // range noises
  const Point2f origin = samples_[segment.first].xy;
  const Point2f along = (samples_[segment.last].xy - origin).normalized();
  float su = 0.0F, sv = 0.0F, suu = 0.0F, suv = 0.0F, svv = 0.0F;
  for (int i = segment.first + 1; i < segment.last; ++i) {
    const Point2f d = samples_[i].xy - origin;
    const float u = along.dot(d), v = cross(along, d);
    su += u, sv += v, suu += u * u, suv += u * v, svv += v * v;
  }
  const auto n = static_cast<float>(segment.last - segment.first - 1);
  suu -= su * su / n, suv -= su * sv / n, svv -= sv * sv / n;
  if (!is_less(kMinSpread, suu)) return false;
  const float slope = suv / suu;
  const Point2f across(-along.y(), along.x());
  segment.centre = origin + along * (su / n) + across * (sv / n);
  segment.tangent = (along + across * slope).normalized();
  const auto max_rms = static_cast<float>(kMaxRms * range_noise_);
  return svv - slope * suv < n * max_rms * max_rms;
}

/// Two segments that meet at a sharp angle give a corner where their lines cross.
bool RowSlicer::add_junction(const Segment& left, const Segment& right) {
  constexpr float kMinSine = 0.7F;  // 45 degrees
  constexpr int kMaxSampleGap = 2;
  const float sine = cross(left.tangent, right.tangent);
  if (right.first - left.last > kMaxSampleGap || std::abs(sine) < kMinSine) return false;
  const Point2f crossing =
      left.centre + left.tangent * (cross(right.centre - left.centre, right.tangent) / sine);
  const Sample& at = samples_[left.last];
  if ((crossing - at.xy).norm() > kMaxCornerError) return false;
  slices_.corners.push_back({crossing, Point2f::Zero(), at.z, at.height, 0.0F, row_});
  return true;
}

/// A segment ends in a corner unless the wall goes on, or its continuation may be occluded.
void RowSlicer::add_wall_end(const Segment& segment, int end, int run_end, int outward) {
  const Sample& at = samples_[end];
  const float distance = cross(segment.tangent, -segment.centre);  // of the sensor, which is on the left
  const float spacing = column_step_ * at.range * at.range / std::max(distance, 1e-3F);
  if (spacing > kMaxCornerError) return;
  if (end == run_end) {
    // A nearer return occludes the wall. A connected one means that the row has met the ground.
    const float beyond = range_beside(at, outward);
    if (beyond < at.range || connected(at.range, beyond)) return;
  } else {
    constexpr float kMaxProtrusion = 0.06F;  // m: a next point farther in front of the wall may occlude it
    constexpr float kLookAhead = 0.3F;       // m past the end ...
    constexpr float kMinRecess = 0.1F;       // ... the surface must lie this far behind the wall
    const auto in_front = [&](int i) { return cross(segment.tangent, samples_[i].xy - segment.centre); };
    if (in_front(end + outward) > kMaxProtrusion) return;
    int ahead = end + outward;
    while (ahead != run_end && (samples_[ahead].xy - at.xy).squaredNorm() < kLookAhead * kLookAhead)
      ahead += outward;
    if (in_front(ahead) > -kMinRecess) return;
  }
  const Point2f step = segment.tangent * spacing;
  slices_.corners.push_back({segment.project(at.xy) + step * (0.5F * static_cast<float>(outward)), step, at.z,
                             at.height, 0.0F, row_});
}

}  // namespace waymark::detail::extraction
#endif
