#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include <waymark/core/algebra.hpp>
#include <waymark/core/cloud.hpp>
#include <waymark/core/detail/cell_index.hpp>

// A survey has no rows as a scan has, so it is cut into level layers, which are sliced in much the same way.
namespace waymark::detail::survey {

inline constexpr double kLayerThickness = 0.25;  // m

struct LayerPoint {
  Vector2 xy;
  double height;  ///< above the ground
};

struct Layer {
  double z = 0.0;  ///< of its middle
  std::vector<LayerPoint> points;
};

/// The moments of a set of points.
struct LineSums {
  double count = 0.0;
  Vector2 sum = Vector2::Zero();
  double xx = 0.0, xy = 0.0, yy = 0.0;

  void add(const Vector2& p) {
    count += 1.0, sum += p, xx += p.x() * p.x(), xy += p.x() * p.y(), yy += p.y() * p.y();
  }
  void add(const LineSums& o) { count += o.count, sum += o.sum, xx += o.xx, xy += o.xy, yy += o.yy; }
};

/// The total-least-squares line.
struct FittedLine {
  inline explicit FittedLine(const LineSums& sums);

  double along(const Vector2& p) const { return tangent.dot(p - centre); }
  double across(const Vector2& p) const {
    return tangent.x() * (p.y() - centre.y()) - tangent.y() * (p.x() - centre.x());
  }
  Vector2 at(double along) const { return centre + tangent * along; }

  Vector2 centre, tangent;
  double spread, rms;  ///< m: standard deviations along and across
};

/// The cross-section of a pole or a corner in one layer.
struct EdgeSlice {
  Vector2 position;
  double z;
  double height;
  double width = 0.0;             ///< of a pole
  bool isolated = false;          ///< whether a pole has few other points around it
  std::vector<Vector2> points{};  ///< of a pole
};

/// The cross-section of a wall in one layer.
struct WallSlice {
  LineSums sums;
  Vector2 start, end;
  double z;
  double height;

  double length() const { return (end - start).norm(); }
};

/// Each list runs from the lowest layer up.
struct LayerSlices {
  std::vector<EdgeSlice> poles, corners;
  std::vector<EdgeSlice> sparse_poles;  ///< from layers twice as thick
  std::vector<WallSlice> walls;
};

/// Finds the slices of poles, walls and corners in layers whose coordinates run from 0 to `span`.
class LayerSlicer {
 public:
  LayerSlicer(double span, double max_pole_radius)
      : max_pole_radius_(max_pole_radius), cells_(static_cast<int>(span / kSearchCell) + 1) {}

  inline void slice(const Layer& layer);

  /// Where points lie farther apart than a layer is thick, only thicker layers show a trunk's whole width.
  inline void slice_thick(const Layer& layer);

  LayerSlices slices;

 private:
  static constexpr double kSearchCell = 0.2;  // m
  static constexpr double kMaxRms = 0.035;    // m of a wall's points about their line

  template <class Visit>
  void for_each_near(const Vector2& centre, double radius, const Visit& visit) const;
  int cell(double coordinate) const {
    return std::clamp(static_cast<int>(coordinate * (1.0 / kSearchCell)), 0, cells_ - 1);
  }
  inline void index(const Layer& layer);
  inline void slice_poles(double free_space, std::vector<EdgeSlice>& poles);
  inline void add_pole(const std::vector<int>& members, std::vector<EdgeSlice>& poles) const;
  inline void slice_walls();
  inline void grow_wall(int seed, FittedLine line, const std::vector<char>& is_straight);
  inline void slice_corners(std::size_t first_wall);

  double max_pole_radius_;
  int cells_;                       ///< along each side
  std::vector<int> starts_;         ///< where each cell's points begin
  std::vector<LayerPoint> points_;  ///< of the present layer, cell by cell
  std::vector<char> taken_;
  double z_ = 0.0;
};

FittedLine::FittedLine(const LineSums& sums) : centre(sums.sum / sums.count) {
  const double xx = sums.xx / sums.count - centre.x() * centre.x();
  const double xy = sums.xy / sums.count - centre.x() * centre.y();
  const double yy = sums.yy / sums.count - centre.y() * centre.y();
  const double mean = (xx + yy) / 2.0, half = (xx - yy) / 2.0;
  const double root = std::sqrt(half * half + xy * xy);
  tangent = root < 1e-12 ? Vector2(1.0, 0.0)
            : half > 0.0 ? Vector2(half + root, xy)
                         : Vector2(xy, root - half);
  tangent.normalize();
  spread = std::sqrt(std::max(mean + root, 0.0));
  rms = std::sqrt(std::max(mean - root, 0.0));
}

/// Cuts the points from 0.35 m above the ground to `max_height` into layers, lowest first, with one point for
/// each square of side `cell`. The points of a square must follow each other in `cloud`.
inline std::vector<Layer> cut_layers(const Cloud& cloud, const std::vector<float>& heights, double max_height,
                                     double cell, double thickness) {
  constexpr double kClearance = 0.35;  // m: clear of kerbs and grass
  struct Level {
    Layer layer;
    std::uint64_t square = 0;  ///< of the layer's last point
    int count = 0;             ///< of the points in that square
  };
  CellMap<std::uint64_t, Level> levels;
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    if (heights[i] <= kClearance || heights[i] >= max_height) continue;
    const CloudPoint& p = cloud[i];
    const std::int32_t number = cell_of(p.z, thickness);
    Level& level = levels[cell_key(0, number)];
    const std::uint64_t square = cell_key(cell_of(p.x, cell), cell_of(p.y, cell));
    if (level.count == 0 || square != level.square) {
      level.layer.z = (number + 0.5) * thickness;
      level.layer.points.push_back({Vector2::Zero(), 0.0});
      level.square = square;
      level.count = 0;
    }
    LayerPoint& mean = level.layer.points.back();
    ++level.count;
    mean.xy += (Vector2(p.x, p.y) - mean.xy) / level.count;
    mean.height += (heights[i] - mean.height) / level.count;
  }
  std::vector<Layer> layers(levels.size());
  for (std::size_t i = 0; i < layers.size(); ++i) layers[i] = std::move(levels.value(i).layer);
  std::sort(layers.begin(), layers.end(), [](const Layer& a, const Layer& b) { return a.z < b.z; });
  return layers;
}

/// A counting sort into a dense grid, in which a search reads each column of cells as one run of points.
/// With a CellIndex here, a dense survey takes about 15 % longer.
void LayerSlicer::index(const Layer& layer) {
  const auto slot = [&](const LayerPoint& p) { return cell(p.xy.x()) * cells_ + cell(p.xy.y()); };
  z_ = layer.z;
  starts_.assign(static_cast<std::size_t>(cells_) * cells_ + 1, 0);
  for (const LayerPoint& p : layer.points) ++starts_[slot(p)];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  points_.resize(layer.points.size());
  for (const LayerPoint& p : layer.points) points_[--starts_[slot(p)]] = p;
}

template <class Visit>
void LayerSlicer::for_each_near(const Vector2& centre, double radius, const Visit& visit) const {
  const int low = cell(centre.y() - radius), high = cell(centre.y() + radius);
  for (int column = cell(centre.x() - radius), last = cell(centre.x() + radius); column <= last; ++column) {
    for (int i = starts_[column * cells_ + low], end = starts_[column * cells_ + high + 1]; i < end; ++i) {
      if ((points_[i].xy - centre).squaredNorm() < radius * radius) visit(i);
    }
  }
}

void LayerSlicer::slice(const Layer& layer) {
  constexpr double kFreeAroundPole = 0.25;  // m
  index(layer);
  slice_poles(kFreeAroundPole, slices.poles);
  const std::size_t first_wall = slices.walls.size();
  slice_walls();
  slice_corners(first_wall);
}

void LayerSlicer::slice_thick(const Layer& layer) {
  constexpr double kFreeAroundPole = 0.4;  // m
  index(layer);
  slice_poles(kFreeAroundPole, slices.sparse_poles);
}

/// Euclidean clustering: a small cluster is a slice of a pole.
void LayerSlicer::slice_poles(double free_space, std::vector<EdgeSlice>& poles) {
  taken_.assign(points_.size(), 0);
  std::vector<int> members;
  for (int seed = 0; seed < static_cast<int>(points_.size()); ++seed) {
    if (std::exchange(taken_[seed], 1) != 0) continue;
    members.assign(1, seed);
    for (std::size_t next = 0; next < members.size(); ++next) {
      for_each_near(points_[members[next]].xy, free_space, [&](int i) {
        if (std::exchange(taken_[i], 1) == 0) members.push_back(i);
      });
    }
    add_pole(members, poles);
  }
}

void LayerSlicer::add_pole(const std::vector<int>& members, std::vector<EdgeSlice>& poles) const {
  constexpr double kWidthNoise = 0.1;       // m that noise adds to a width
  constexpr double kIsolationRadius = 0.8;  // m; an isolated pole has two thirds of the points within it
  LineSums sums;
  for (const int i : members) sums.add(points_[i].xy);
  const FittedLine line(sums);
  double from = 0.0, to = 0.0;
  for (const int i : members) {
    from = std::min(from, line.along(points_[i].xy));
    to = std::max(to, line.along(points_[i].xy));
  }
  if (to - from > 2.0 * max_pole_radius_ + kWidthNoise) return;
  EdgeSlice pole{line.centre, z_, points_[members[0]].height, to - from};
  pole.points.reserve(members.size());
  for (const int i : members) pole.points.push_back(points_[i].xy);
  std::size_t around = 0;
  for_each_near(line.centre, kIsolationRadius, [&](int) { ++around; });
  pole.isolated = 2 * around <= 3 * members.size();
  poles.push_back(std::move(pole));
}

/// Region growing, from the points whose neighbourhoods fit a line best. In foliage none fits.
void LayerSlicer::slice_walls() {
  constexpr double kRadius = 0.25;                  // m, of a neighbourhood
  constexpr double kMinSeedSpread = 0.4 * kRadius;  // m along the line; a line right across has 0.58 radii
  constexpr double kMinSeedPoints = 3.0;
  constexpr double kMaxStraightRms = 1.3 * kMaxRms;  // m: a wall's other points may fit a little worse
  struct Seed {
    int point;
    double direction_sigma;
    FittedLine line;
  };
  std::vector<Seed> seeds;
  std::vector<char> is_straight(points_.size(), 0);
  for (int i = 0; i < static_cast<int>(points_.size()); ++i) {
    LineSums sums;
    for_each_near(points_[i].xy, kRadius, [&](int j) { sums.add(points_[j].xy); });
    const FittedLine line(sums);
    is_straight[i] = static_cast<char>(line.rms < kMaxStraightRms);
    if (sums.count >= kMinSeedPoints && line.rms < kMaxRms && line.spread > kMinSeedSpread)
      seeds.push_back({i, (line.rms + kMaxRms) / (line.spread * std::sqrt(sums.count)), line});
  }
  std::stable_sort(seeds.begin(), seeds.end(),
                   [](const Seed& a, const Seed& b) { return a.direction_sigma < b.direction_sigma; });
  taken_.assign(points_.size(), 0);
  for (const Seed& seed : seeds) {
    if (taken_[seed.point] == 0) grow_wall(seed.point, seed.line, is_straight);
  }
}

void LayerSlicer::grow_wall(int seed, FittedLine line, const std::vector<char>& is_straight) {
  constexpr double kMaxOffset = 0.07;  // m from the line
  constexpr double kMaxGap = 0.35;     // m between points
  constexpr double kMinLength = 0.45;  // m
  constexpr double kMinPoints = 4.0;
  constexpr double kMinStraightShare = 0.4;  // of the points; less is a chance line through foliage
  std::vector<int> members = {seed};
  taken_[seed] = 1;
  LineSums sums;
  sums.add(points_[seed].xy);
  for (std::size_t next = 0; next < members.size(); ++next) {
    for_each_near(points_[members[next]].xy, kMaxGap, [&](int i) {
      if (taken_[i] != 0 || std::abs(line.across(points_[i].xy)) > kMaxOffset) return;
      taken_[i] = 1;
      members.push_back(i);
      sums.add(points_[i].xy);
    });
    if (sums.count >= kMinPoints) line = FittedLine(sums);
  }
  double from = 0.0, to = 0.0, straight = 0.0;
  for (const int i : members) {
    from = std::min(from, line.along(points_[i].xy));
    to = std::max(to, line.along(points_[i].xy));
    straight += static_cast<double>(is_straight[i] != 0);
  }
  if (sums.count >= kMinPoints && to - from >= kMinLength && line.rms < kMaxRms &&
      straight >= kMinStraightShare * sums.count) {
    slices.walls.push_back({sums, line.at(from), line.at(to), z_, points_[seed].height});
  }
}

/// Each end of a wall's slice is a corner. Where two meet at a sharp angle, it is where their lines cross.
void LayerSlicer::slice_corners(std::size_t first_wall) {
  constexpr double kMaxJunctionGap = 0.25;  // m between the two ends
  constexpr double kMinSine = 0.7;          // 45 degrees
  const std::vector<WallSlice>& walls = slices.walls;
  for (std::size_t i = first_wall; i < walls.size(); ++i) {
    for (const Vector2& end : {walls[i].start, walls[i].end}) {
      Vector2 corner = end;
      bool is_duplicate = false;
      for (std::size_t j = first_wall; j < walls.size(); ++j) {
        const double gap = std::min((walls[j].start - end).squaredNorm(), (walls[j].end - end).squaredNorm());
        if (j == i || gap > kMaxJunctionGap * kMaxJunctionGap) continue;
        const FittedLine own(walls[i].sums), other(walls[j].sums);
        const double sine = other.across(other.centre + own.tangent);
        if (std::abs(sine) < kMinSine) continue;
        corner = end - own.tangent * (other.across(end) / sine);
        is_duplicate = j < i;
      }
      if (!is_duplicate) slices.corners.push_back({corner, z_, walls[i].height});
    }
  }
}

}  // namespace waymark::detail::survey
