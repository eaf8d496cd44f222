#include <map>
#include <numeric>
#include <utility>

#include <waymark/core/detail/cell_index.hpp>
#include <waymark/landmarks/detail/survey_layers.hpp>

namespace waymark::detail {
namespace {

constexpr double kLayersBottom = 0.35;         // m above the ground: clear of kerbs and grass
constexpr double kSearchCell = 0.2;            // m
constexpr double kFreeAroundPole = 0.25;       // m
constexpr double kFreeAroundSparsePole = 0.4;  // m
constexpr double kLonelyRadius = 0.8;          // m
constexpr double kStraightRadius = 0.25;       // m around a point, in which it must lie on a line
constexpr double kMaxRoughness = 0.035;        // m
constexpr double kStripHalfWidth = 0.07;       // m
constexpr double kMaxStripGap = 0.35;          // m
constexpr double kMinStripLength = 0.45;       // m
constexpr double kMinStripPoints = 4.0;

}  // namespace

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
  roughness = std::sqrt(std::max(mean - root, 0.0));
}

std::vector<Layer> cut_layers(const Cloud& cloud, const std::vector<float>& heights, double cell,
                              double thickness) {
  struct Growing {
    Layer layer;
    std::uint64_t square = 0;
    int count = 0;  ///< of the points in that square
  };
  std::map<std::int32_t, Growing> levels;
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    if (!(heights[i] > kLayersBottom && heights[i] < kLayersTop)) continue;
    const CloudPoint& p = cloud[i];
    Growing& level = levels[cell_of(p.z, thickness)];
    const std::uint64_t square = cell_key(cell_of(p.x, cell), cell_of(p.y, cell));
    if (level.count == 0 || square != level.square) {
      level.layer.points.push_back({Vector2::Zero(), 0.0});
      level.square = square;
      level.count = 0;
    }
    LayerPoint& mean = level.layer.points.back();
    ++level.count;
    mean.xy += (Vector2(p.x, p.y) - mean.xy) / level.count;
    mean.height += (heights[i] - mean.height) / level.count;
  }
  std::vector<Layer> layers;
  layers.reserve(levels.size());
  for (auto& [number, level] : levels)
    layers.push_back({(number + 0.5) * thickness, std::move(level.layer.points)});
  return layers;
}

LayerSlicer::LayerSlicer(double span, double max_pole_radius)
    : max_pole_radius_(max_pole_radius), cells_(static_cast<int>(span / kSearchCell) + 1) {}

int LayerSlicer::cell(double coordinate) const {
  return std::clamp(static_cast<int>(coordinate * (1.0 / kSearchCell)), 0, cells_ - 1);
}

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
  index(layer);
  slice_poles(kFreeAroundPole, slices.poles);
  const std::size_t first_wall = slices.walls.size();
  slice_walls();
  slice_corners(first_wall);
}

void LayerSlicer::slice_thick(const Layer& layer) {
  index(layer);
  slice_poles(kFreeAroundSparsePole, slices.sparse_poles);
}

/// A small island of points is a slice of a pole.
void LayerSlicer::slice_poles(double free_space, std::vector<UprightMark>& poles) {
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

void LayerSlicer::add_pole(const std::vector<int>& members, std::vector<UprightMark>& poles) const {
  LineSums sums;
  for (const int i : members) sums.add(points_[i].xy);
  const FittedLine line(sums);
  double from = 0.0, to = 0.0;
  for (const int i : members) {
    from = std::min(from, line.along(points_[i].xy));
    to = std::max(to, line.along(points_[i].xy));
  }
  constexpr double kBlur = 0.1;  // m that noise adds to a width
  if (to - from > 2.0 * max_pole_radius_ + kBlur) return;
  UprightMark pole{line.centre, z_, points_[members[0]].height, to - from};
  pole.points.reserve(members.size());
  for (const int i : members) pole.points.push_back(points_[i].xy);
  std::size_t around = 0;
  for_each_near(line.centre, kLonelyRadius, [&](int) { ++around; });
  pole.alone = 2 * around <= 3 * members.size();
  poles.push_back(std::move(pole));
}

/// Strips grow from the points whose surroundings are straightest. In foliage none are straight.
void LayerSlicer::slice_walls() {
  struct Seed {
    int point;
    double doubt;
    FittedLine line;
  };
  std::vector<Seed> seeds;
  std::vector<char> is_straight(points_.size(), 0);
  for (int i = 0; i < static_cast<int>(points_.size()); ++i) {
    LineSums sums;
    for_each_near(points_[i].xy, kStraightRadius, [&](int j) { sums.add(points_[j].xy); });
    const FittedLine line(sums);
    is_straight[i] = static_cast<char>(line.roughness < 1.3 * kMaxRoughness);
    if (sums.count >= 3.0 && line.roughness < kMaxRoughness && line.spread > 0.4 * kStraightRadius)
      seeds.push_back({i, (line.roughness + kMaxRoughness) / (line.spread * std::sqrt(sums.count)), line});
  }
  std::stable_sort(seeds.begin(), seeds.end(),
                   [](const Seed& a, const Seed& b) { return a.doubt < b.doubt; });
  taken_.assign(points_.size(), 0);
  for (const Seed& seed : seeds) {
    if (taken_[seed.point] == 0) grow_wall(seed.point, seed.line, is_straight);
  }
}

void LayerSlicer::grow_wall(int seed, FittedLine line, const std::vector<char>& is_straight) {
  std::vector<int> members = {seed};
  taken_[seed] = 1;
  LineSums sums;
  sums.add(points_[seed].xy);
  for (std::size_t next = 0; next < members.size(); ++next) {
    for_each_near(points_[members[next]].xy, kMaxStripGap, [&](int i) {
      if (taken_[i] != 0 || std::abs(line.across(points_[i].xy)) > kStripHalfWidth) return;
      taken_[i] = 1;
      members.push_back(i);
      sums.add(points_[i].xy);
    });
    if (sums.count >= kMinStripPoints) line = FittedLine(sums);
  }
  double from = 0.0, to = 0.0, straight = 0.0;
  for (const int i : members) {
    from = std::min(from, line.along(points_[i].xy));
    to = std::max(to, line.along(points_[i].xy));
    straight += static_cast<double>(is_straight[i] != 0);
  }
  if (sums.count >= kMinStripPoints && to - from >= kMinStripLength && line.roughness < kMaxRoughness &&
      straight >= 0.4 * sums.count) {
    slices.walls.push_back({sums, line.at(from), line.at(to), z_, points_[seed].height});
  }
}

/// Each end of a strip is a corner. Where two strips meet at a sharp angle, it is where their lines cross.
void LayerSlicer::slice_corners(std::size_t first_wall) {
  constexpr double kJunctionReach = 0.25;  // m
  constexpr double kMinSine = 0.7;
  const std::vector<WallStrip>& walls = slices.walls;
  for (std::size_t i = first_wall; i < walls.size(); ++i) {
    for (const Vector2& end : {walls[i].start, walls[i].end}) {
      Vector2 corner = end;
      bool is_second = false;
      for (std::size_t j = first_wall; j < walls.size(); ++j) {
        const double gap = std::min((walls[j].start - end).squaredNorm(), (walls[j].end - end).squaredNorm());
        if (j == i || gap > kJunctionReach * kJunctionReach) continue;
        const FittedLine own(walls[i].sums), other(walls[j].sums);
        const double sine = other.across(other.centre + own.tangent);
        if (std::abs(sine) < kMinSine) continue;
        corner = end - own.tangent * (other.across(end) / sine);
        is_second = j < i;
      }
      if (!is_second) slices.corners.push_back({corner, z_, walls[i].height});
    }
  }
}

}  // namespace waymark::detail
