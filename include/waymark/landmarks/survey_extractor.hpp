#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/ground/grid_ground.hpp>
#include <waymark/landmarks/detail/survey_tiles.hpp>
#include <waymark/landmarks/landmark.hpp>
#include <waymark/landmarks/surface_map_builder.hpp>

namespace waymark {

struct SurveyExtractorOptions {
  double min_height = 1.7;  ///< m above the ground that a landmark must reach, which leaves out parked cars
  double max_pole_radius = 0.4;  ///< m: anything thicker is no pole
  double min_wall_length = 1.0;  ///< m: anything shorter is no wall
  double tile_size = 48.0;       ///< m: the side of the squares that are worked on one at a time
  SurfaceMapBuilderOptions surfaces{};
};

/// The landmarks and surfaces of a survey cloud, in the cloud's frame. All walls are two-sided.
struct SurveyLandmarks {
  std::vector<Landmark> landmarks;
  std::size_t dropped_points = 0;  ///< points that were not finite, or lay off the Earth
  SurfaceMap surfaces{};
};

/// Finds the poles, corners and walls in a survey cloud, where a LandmarkExtractor finds them in a scan.
/// Tile by tile, the points above the ground are cut into level layers, each layer into slices, and slices
/// that lie above each other are stacked into landmarks.
class SurveyExtractor {
 public:
  WAYMARK_API explicit SurveyExtractor(const SurveyExtractorOptions& options = {});

  /// `cloud` is in metres with z up, anywhere and in any order. For a file that is too large for memory, see
  /// map_survey_file.
  WAYMARK_API SurveyLandmarks extract(CloudView cloud) const;

 private:
  SurveyExtractorOptions options_;
};

namespace detail::survey {

/// The work of a SurveyExtractor, for a caller that brings the points of one tile after another.
class TileMapper {
 public:
  /// Throws if the options are bad.
  WAYMARK_API explicit TileMapper(const SurveyExtractorOptions& options);

  /// Adds to the present tile.
  void add(const std::vector<TilePoint>& points) { voxels_.add(points); }

  /// Ends the present tile. Keys must rise.
  WAYMARK_API void finish(const TileKey& key);

  std::vector<Landmark> take_landmarks() { return stitcher_.take_landmarks(); }
  SurfaceMap surfaces() const { return {surfels_, options_.surfaces.voxel_size}; }

 private:
  WAYMARK_API void add_surfels(const TileKey& key, const Cloud& cloud);

  SurveyExtractorOptions options_;
  TileVoxels voxels_;
  GridGround ground_;
  TileStitcher stitcher_;
  std::vector<Surfel> surfels_;
};

}  // namespace detail::survey
}  // namespace waymark

#if WAYMARK_DEFINES(landmarks)
#include <waymark/filter/transform.hpp>
#include <waymark/landmarks/detail/survey_layers.hpp>
#include <waymark/landmarks/detail/survey_stacks.hpp>

namespace waymark {
namespace detail::survey {

inline constexpr double kMaxHeight = 7.0;  // m above the ground: a vehicle sees little that is higher

inline SurveyExtractorOptions checked(const SurveyExtractorOptions& options) {
  OptionCheck("SurveyExtractorOptions")
      .between("min_height", options.min_height, 0.0, kMaxHeight)
      .positive("max_pole_radius", options.max_pole_radius)
      .positive("min_wall_length", options.min_wall_length)
      .between("tile_size", options.tile_size, 10.0, 500.0);
  const SurfaceMapBuilder checks_its_options(options.surfaces);
  return options;
}

/// Far from the road, a pole may be seen without the ground around it. Its lowest point then stands in.
inline void guess_unknown_heights(const Cloud& cloud, std::vector<float>& heights) {
  constexpr double kSquare = 2.0;      // m
  constexpr double kHiddenFoot = 0.4;  // m that the ground is taken to lie below the square's lowest point
  struct Lowest {
    double z = std::numeric_limits<double>::max();
  };
  CellMap<std::uint64_t, Lowest> squares;
  const auto lowest_near = [&](const CloudPoint& p) -> double& {
    return squares[cell_key(cell_of(p.x, kSquare), cell_of(p.y, kSquare))].z;
  };
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    if (!is_nan(heights[i])) continue;
    double& z = lowest_near(cloud[i]);
    z = std::min(z, cloud[i].z);
  }
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    if (is_nan(heights[i])) heights[i] = static_cast<float>(cloud[i].z - lowest_near(cloud[i]) + kHiddenFoot);
  }
}

inline std::vector<Landmark> stack_layers(const LayerSlices& slices, const SurveyExtractorOptions& options) {
  // m from a stack to its next slice, sideways and up. A sparse cloud skips layers.
  constexpr double kPoleGate = 0.15, kPoleGap = 1.1;
  constexpr double kCornerGate = 0.12, kCornerGap = 0.8;
  std::vector<Landmark> walls, landmarks;
  for (const WallStack& stack : stack_walls(slices.walls)) {
    if (const auto wall = wall_of(stack, options.min_height, options.min_wall_length)) walls.push_back(*wall);
  }
  for (const auto* pole_slices : {&slices.poles, &slices.sparse_poles}) {
    for (const EdgeStack& stack : stack_edges(*pole_slices, kPoleGate, kPoleGap)) {
      const auto pole = pole_of(stack, options.min_height, options.max_pole_radius);
      const auto explains_it = [&](const Landmark& wall) { return is_scan_line_on(wall, stack); };
      if (pole && std::none_of(walls.begin(), walls.end(), explains_it))
        add_unless_near(pole, 2.0 * kPoleGate, landmarks);
    }
  }
  for (const EdgeStack& stack : stack_edges(slices.corners, kCornerGate, kCornerGap))
    add_unless_near(corner_of(stack, options.min_height), kCornerGate, landmarks);
  landmarks.insert(landmarks.end(), walls.begin(), walls.end());
  return landmarks;
}

TileMapper::TileMapper(const SurveyExtractorOptions& options)
    : options_(checked(options)), stitcher_(options.tile_size) {}

void TileMapper::finish(const TileKey& key) {
  constexpr std::size_t kMinVoxels = 20;  // fewer are stray points
  constexpr double kVoxel = kVoxelSide * kMillimetre;
  const Cloud cloud = voxels_.take_centroids();
  if (cloud.size() < kMinVoxels) return;
  if (options_.surfaces.enabled) add_surfels(key, cloud);
  std::vector<float> heights = ground_.segment(cloud).heights;
  guess_unknown_heights(cloud, heights);
  LayerSlicer slicer(stitcher_.span(), options_.max_pole_radius);
  for (const Layer& layer : cut_layers(cloud, heights, kMaxHeight, kVoxel, kLayerThickness))
    slicer.slice(layer);
  for (const Layer& layer : cut_layers(cloud, heights, kMaxHeight, kVoxel, 2.0 * kLayerThickness))
    slicer.slice_thick(layer);
  stitcher_.add(key, stack_layers(slicer.slices, options_));
}

/// A voxel on a border belongs to the tile that has its centre. The margin gives that tile all its points.
void TileMapper::add_surfels(const TileKey& key, const Cloud& cloud) {
  const double side = static_cast<double>(tile_side(options_.tile_size)) * kMillimetre;
  const double margin = kTileMargin * kMillimetre, size = options_.surfaces.voxel_size;
  SurfaceMapBuilder builder(options_.surfaces);
  builder.add_cloud(transform(
      cloud, make_pose({key.first * side - margin, key.second * side - margin, 0.0}, 0.0, 0.0, 0.0)));
  const auto tile_of = [&](double coordinate) {
    return cell_of((cell_of(coordinate, size) + 0.5) * size, side);
  };
  for (const Surfel& surfel : builder.build().surfels()) {
    if (TileKey(tile_of(surfel.position.x()), tile_of(surfel.position.y())) == key)
      surfels_.push_back(surfel);
  }
}

}  // namespace detail::survey

SurveyExtractor::SurveyExtractor(const SurveyExtractorOptions& options)
    : options_(detail::survey::checked(options)) {}

SurveyLandmarks SurveyExtractor::extract(CloudView cloud) const {
  detail::survey::TileBins bins(options_.tile_size);
  bins.add(cloud);
  detail::survey::TileMapper mapper(options_);
  for (detail::survey::Tile* tile : bins.sorted_tiles()) {
    mapper.add(std::exchange(tile->points, {}));
    mapper.finish(tile->key);
  }
  return {mapper.take_landmarks(), bins.dropped_points(), mapper.surfaces()};
}

}  // namespace waymark
#endif
