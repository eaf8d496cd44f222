#include <algorithm>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/landmarks/detail/survey_layers.hpp>
#include <waymark/landmarks/detail/survey_tiles.hpp>
#include <waymark/landmarks/landmark_map.hpp>

namespace waymark {
namespace detail {
namespace {

constexpr double kMillimetre = 1e-3;
constexpr std::int64_t kTileMargin = 6000;  // mm: enough to find the ground under what stands at the border
constexpr std::int32_t kVoxelSide = 50;     // mm
constexpr double kFarthestXy = 1e8;         // m
constexpr double kFarthestZ = 1e5;          // m
constexpr double kSeam = 0.25;              // m: both tiles report what is this near to their border

std::int64_t floor_divide(std::int64_t a, std::int64_t b) {
  return a / b - static_cast<std::int64_t>(a % b < 0);
}

std::int64_t to_millimetres(double metres) { return std::llrint(metres / kMillimetre); }

/// Whole voxels, so that all tiles share one grid.
std::int64_t tile_side(const SurveyExtractorOptions& options) {
  return to_millimetres(options.tile_size) / kVoxelSide * kVoxelSide;
}

Vector2 wall_end(const Landmark& wall, double side) {
  return wall.position + wall.tangent() * (side * wall.length / 2.0);
}

/// Cuts a landmark down to the square of this half side about `centre`; false if nothing is left.
bool clip_to_square(Landmark& landmark, const Vector2& centre, double half) {
  const Vector2 offset = landmark.position - centre;
  if (landmark.kind != LandmarkKind::wall) return offset.cwiseAbs().maxCoeff() <= half;
  const Vector2 tangent = landmark.tangent();
  double from = -landmark.length / 2.0, to = landmark.length / 2.0;
  for (const int axis : {0, 1}) {
    const double rate = std::abs(tangent[axis]) < 1e-12 ? 1e-12 : tangent[axis];
    const double a = (-half - offset[axis]) / rate, b = (half - offset[axis]) / rate;
    from = std::max(from, std::min(a, b));
    to = std::min(to, std::max(a, b));
  }
  landmark.position += tangent * ((from + to) / 2.0);
  landmark.length = to - from;
  return landmark.length > 2.0 * kSeam;  // Less than this is all in the next tile.
}

/// Makes `kept` stand for `other` too, if they are one landmark that two tiles saw.
bool join_across_border(Landmark& kept, const Landmark& other) {
  constexpr double kMaxBend = 0.04;  // m
  if (kept.kind != other.kind) return false;
  const Vector2 apart = other.position - kept.position;
  if (kept.kind != LandmarkKind::wall) return apart.norm() < kSeam / 2.0;
  if (apart.norm() > (kept.length + other.length) / 2.0) return false;
  Vector2 ends[] = {wall_end(kept, -1), wall_end(kept, 1), wall_end(other, -1), wall_end(other, 1)};
  const Vector2 tangent = kept.tangent();
  std::sort(ends, ends + 4,
            [&](const Vector2& a, const Vector2& b) { return tangent.dot(a) < tangent.dot(b); });
  const Landmark whole = make_wall(ends[0], ends[3]);
  if (whole.length > LandmarkMap::kMaxWallLength) return false;
  for (const Vector2& end : ends) {
    if (std::abs(whole.normal().dot(end - whole.position)) > kMaxBend) return false;
  }
  if (other.length > kept.length) kept = other;
  kept.position = whole.position;
  kept.direction = whole.direction;
  kept.length = whole.length;
  return true;
}

/// Far from the road, a pole may be seen without the ground around it. Its lowest point then stands in.
void guess_unknown_heights(const Cloud& cloud, std::vector<float>& heights) {
  constexpr double kSquare = 2.0;  // m
  std::map<TileKey, double> lowest;
  const auto square_of = [](const CloudPoint& p) {
    return TileKey(cell_of(p.x, kSquare), cell_of(p.y, kSquare));
  };
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    if (!std::isnan(heights[i])) continue;
    double& z = lowest.try_emplace(square_of(cloud[i]), cloud[i].z).first->second;
    z = std::min(z, cloud[i].z);
  }
  constexpr double kHiddenFoot = 0.4;  // m
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    if (std::isnan(heights[i]))
      heights[i] = static_cast<float>(cloud[i].z - lowest[square_of(cloud[i])] + kHiddenFoot);
  }
}

void check_survey_options(const SurveyExtractorOptions& options) {
  OptionCheck("SurveyExtractorOptions")
      .between("min_height", options.min_height, 0.0, kLayersTop)
      .positive("max_pole_radius", options.max_pole_radius)
      .positive("min_wall_length", options.min_wall_length)
      .between("tile_size", options.tile_size, 10.0, 500.0);
}

}  // namespace

TileBins::TileBins(const SurveyExtractorOptions& options) {
  check_survey_options(options);
  side_ = tile_side(options);
}

void TileBins::add(CloudView cloud) {
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    const CloudPoint p = cloud[i];
    if (!(std::abs(p.x) < kFarthestXy && std::abs(p.y) < kFarthestXy && std::abs(p.z) < kFarthestZ)) {
      ++dropped_points;
      continue;
    }
    const std::int64_t x = to_millimetres(p.x) + kTileMargin, y = to_millimetres(p.y) + kTileMargin;
    const auto z = static_cast<std::int32_t>(to_millimetres(p.z));
    const std::int64_t span = side_ + 2 * kTileMargin;
    for (std::int64_t column = floor_divide(x, side_); x - column * side_ < span; --column) {
      for (std::int64_t row = floor_divide(y, side_); y - row * side_ < span; --row) {
        tiles[{static_cast<std::int32_t>(column), static_cast<std::int32_t>(row)}].push_back(
            {static_cast<std::int32_t>(x - column * side_), static_cast<std::int32_t>(y - row * side_), z});
      }
    }
  }
}

void TileMapper::add(const std::vector<TilePoint>& points) {
  for (const TilePoint& p : points) {
    const auto level = static_cast<std::int32_t>(floor_divide(p.z, kVoxelSide));
    Voxel& voxel = voxels_[cell_key((p.x / kVoxelSide) << 16 | p.y / kVoxelSide, level)];
    voxel.x += p.x, voxel.y += p.y, voxel.z += p.z, ++voxel.count;
  }
}

/// The mean of each voxel, column by column.
Cloud TileMapper::take_voxels() {
  std::vector<std::pair<std::uint64_t, const Voxel*>> order;
  order.reserve(voxels_.size());
  for (const auto& [key, voxel] : voxels_) order.emplace_back(key, &voxel);
  std::sort(order.begin(), order.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
  Cloud means;
  means.points.reserve(order.size());
  for (const auto& [key, voxel] : order) {
    // Half a millimetre up keeps a mean off the faces of its voxel, where rounding would decide.
    const auto mean = [count = static_cast<double>(voxel->count)](std::int64_t sum) {
      return (static_cast<double>(sum) / count + 0.5) * kMillimetre;
    };
    means.points.push_back({mean(voxel->x), mean(voxel->y), mean(voxel->z)});
  }
  voxels_ = decltype(voxels_)();
  return means;
}

void TileMapper::finish(const TileKey& key) {
  constexpr std::size_t kFewestVoxels = 20;
  const Cloud cloud = take_voxels();
  if (cloud.size() < kFewestVoxels) return;
  const auto out_of_reach = [&](const AtBorder& b) { return b.tile.first < key.first - 1; };
  at_border_.erase(std::remove_if(at_border_.begin(), at_border_.end(), out_of_reach), at_border_.end());

  const double span = static_cast<double>(tile_side(options_) + 2 * kTileMargin) * kMillimetre;
  LayerSlicer slicer(span, options_.max_pole_radius);
  std::vector<float> heights = ground_.segment(cloud).heights;
  guess_unknown_heights(cloud, heights);
  constexpr double kCell = kVoxelSide * kMillimetre;
  for (const Layer& layer : cut_layers(cloud, heights, kCell, kLayerThickness)) slicer.slice(layer);
  for (const Layer& layer : cut_layers(cloud, heights, kCell, 2.0 * kLayerThickness))
    slicer.slice_thick(layer);
  for (const Landmark& landmark : stack_layers(slicer.slices, options_)) keep(landmark, key);
}

/// Moves a landmark from its tile's frame to the world's, unless it is another tile's.
void TileMapper::keep(Landmark landmark, const TileKey& key) {
  const double side = static_cast<double>(tile_side(options_)) * kMillimetre;
  const Vector2 corner = Vector2(key.first, key.second) * side;
  const Vector2 centre = corner + Vector2::Constant(side / 2.0);
  landmark.position += corner - Vector2::Constant(kTileMargin * kMillimetre);
  if (!clip_to_square(landmark, centre, side / 2.0 + kSeam)) return;
  const Vector2 extent =
      (landmark.position - centre).cwiseAbs() + landmark.tangent().cwiseAbs() * (landmark.length / 2.0);
  if (extent.maxCoeff() > side / 2.0 - 2.0 * kSeam) {
    for (AtBorder& earlier : at_border_) {
      if (earlier.tile == key || !join_across_border(landmarks[earlier.landmark], landmark)) continue;
      earlier.tile = key;
      return;
    }
    at_border_.push_back({landmarks.size(), key});
  }
  landmarks.push_back(landmark);
}

}  // namespace detail

SurveyExtractor::SurveyExtractor(const SurveyExtractorOptions& options) : options_(options) {
  detail::check_survey_options(options);
}

SurveyLandmarks SurveyExtractor::extract(CloudView cloud) const {
  detail::TileBins bins(options_);
  bins.add(cloud);
  detail::TileMapper mapper(options_);
  for (auto& [key, points] : bins.tiles) {
    mapper.add(std::exchange(points, {}));
    mapper.finish(key);
  }
  return {std::move(mapper.landmarks), bins.dropped_points};
}

}  // namespace waymark
