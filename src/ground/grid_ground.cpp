#include <algorithm>
#include <limits>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/ground/grid_ground.hpp>

#include "core/buffers.hpp"
#include "ground/terrain.hpp"

namespace waymark {
namespace {

using detail::ground::PointBlock;

constexpr unsigned kSpotBits = 2;  // A cell has 4 x 4 spots, in which the feet of obstacles are found.
constexpr std::uint32_t kSpotMask = (1U << kSpotBits) - 1;
constexpr float kLayersPerMetre = 8.0F;

/// What the points of a cell show before the terrain is known.
struct CellColumn {
  detail::ground::LocalPoint lowest{0.0F, 0.0F, std::numeric_limits<float>::max()};
  std::uint64_t layers = 0;  // a bit for each layer that holds a point; they repeat every 8 m
};

std::int32_t floor_to_int(float value) {
  const auto whole = static_cast<std::int32_t>(value);
  return whole - static_cast<std::int32_t>(value < static_cast<float>(whole));
}

std::uint32_t layer_of(float z) {
  return static_cast<std::uint32_t>(floor_to_int(z * kLayersPerMetre)) & 63U;
}

/// Whether something rises from the lowest point, which may then be the bottom of a car or of a wall that is
/// partly hidden. A canopy leaves these layers empty.
bool rises(const CellColumn& column) {
  constexpr std::uint64_t kRisingLayers = 0x1F8;  // from about 0.3 m to 1 m
  const std::uint32_t base = layer_of(column.lowest.z);
  return ((column.layers >> base | column.layers << ((64U - base) & 63U)) & kRisingLayers) != 0;
}

/// The cell, spot and layer of each point of a block.
struct BlockPlaces {
  static constexpr std::uint32_t kNowhere = 0;
  std::array<std::uint32_t, PointBlock::kCapacity> column;
  std::array<std::uint32_t, PointBlock::kCapacity> row;
  std::array<std::uint32_t, PointBlock::kCapacity> layer;

  void locate(const PointBlock& block, std::size_t count, float cell_size, std::uint8_t* spots) {
    constexpr std::int32_t kMiddle = 1 << 30;  // makes every coordinate positive
    const float scale = static_cast<float>(1U << kSpotBits) / cell_size;
    for (std::size_t i = 0; i < count; ++i) {
      const bool usable = detail::ground::within_reach(block.x[i], block.y[i], block.z[i]);
      const auto u = static_cast<std::uint32_t>(floor_to_int((usable ? block.x[i] : 0.0F) * scale) + kMiddle);
      const auto v = static_cast<std::uint32_t>(floor_to_int((usable ? block.y[i] : 0.0F) * scale) + kMiddle);
      column[i] = usable ? u >> kSpotBits : kNowhere;
      row[i] = v >> kSpotBits;
      layer[i] = layer_of(usable ? block.z[i] : 0.0F);
      spots[i] = static_cast<std::uint8_t>((u & kSpotMask) << kSpotBits | (v & kSpotMask));
    }
  }
};

}  // namespace

struct GridGround::State {
  explicit State(const GridGroundOptions& options)
      : cell_size(static_cast<float>(options.cell_size)),
        max_height(static_cast<float>(options.max_height)),
        max_depth(static_cast<float>(options.max_depth)) {
    detail::OptionCheck("GridGroundOptions")
        .between("cell_size", options.cell_size, 0.05, 10.0)
        .positive("max_height", options.max_height)
        .positive("max_depth", options.max_depth);
  }

  void fill_cells(const CloudView& cloud) {
    cells.clear();
    columns.assign(1, {});
    detail::resize_warm(cell_of_point, cloud.size());
    detail::resize_warm(spot_of_point, cloud.size());
    PointBlock block;
    BlockPlaces places;
    for (std::size_t first = 0; first < cloud.size(); first += PointBlock::kCapacity) {
      const std::size_t count = block.read(cloud, origin, first);
      places.locate(block, count, cell_size, &spot_of_point[first]);
      std::uint32_t* cell = &cell_of_point[first];
      for (std::size_t i = 0; i < count; ++i) {
        const std::uint64_t key = std::uint64_t{places.column[i]} << 32U | places.row[i];
        cell[i] = places.column[i] == BlockPlaces::kNowhere ? 0 : cells.insert(key);
      }
      columns.resize(cells.size());
      for (std::size_t i = 0; i < count; ++i) {
        CellColumn& column = columns[cell[i]];
        column.layers |= std::uint64_t{1} << places.layer[i];
        if (block.z[i] < column.lowest.z) column.lowest = {block.x[i], block.y[i], block.z[i]};
      }
    }
  }

  void fit_terrain() {
    constexpr float kRisingWeight = 0.1F;
    detail::resize_warm(samples, cells.size());
    for (std::size_t cell = 1; cell < cells.size(); ++cell)
      samples[cell] = {columns[cell].lowest, rises(columns[cell]) ? kRisingWeight : 1.0F};
    terrain.fit(cells, samples, cell_size);

    detail::resize_warm(surfaces, cells.size());
    surfaces[0].level = std::numeric_limits<float>::quiet_NaN();
    for (std::size_t cell = 1; cell < cells.size(); ++cell) {
      surfaces[cell] = terrain.under(cell);
    }
  }

  void measure_heights(const CloudView& cloud) {
    constexpr float kFootReach = 0.6F;  // m: whatever is higher above a point may be hanging over it
    detail::resize_warm(covered, cells.size() << (2 * kSpotBits));
    std::fill(covered.begin(), covered.end(), std::uint8_t{0});
    PointBlock block;
    const float low = max_height;
    const float high = max_height + kFootReach;
    const detail::ground::Surface* surface = surfaces.data();
    std::uint8_t* cover = covered.data();
    for (std::size_t first = 0; first < cloud.size(); first += PointBlock::kCapacity) {
      const std::size_t count = block.read(cloud, origin, first);
      const std::uint32_t* cell = &cell_of_point[first];
      const std::uint8_t* spot = &spot_of_point[first];
      float* height = &result.heights[first];
      for (std::size_t i = 0; i < count; ++i) {
        height[i] = block.z[i] - surface[cell[i]].z_at(block.x[i], block.y[i]);
        if (height[i] > low && height[i] < high) cover[std::size_t{cell[i]} << (2 * kSpotBits) | spot[i]] = 1;
      }
    }
  }

  void classify(const CloudView& cloud) {
    constexpr float kFootHeight =
        0.05F;  // m: the ground's own roughness, which is all that is left under a foot
    const std::array<float, 2> limit = {max_height, std::min(max_height, kFootHeight)};
    const float bottom = -max_depth;
    const std::uint32_t* cell = cell_of_point.data();
    const std::uint8_t* spot = spot_of_point.data();
    const std::uint8_t* cover = covered.data();
    const float* height = result.heights.data();
    PointClass* classes = result.classes.data();
    for (std::size_t i = 0, size = cloud.size(); i < size; ++i) {
      const bool high = height[i] > limit[cover[std::size_t{cell[i]} << (2 * kSpotBits) | spot[i]]];
      classes[i] = high ? PointClass::obstacle : PointClass::ground;
      if (height[i] >= bottom) continue;
      classes[i] = PointClass::clutter;
      if (std::isnan(height[i])) detail::ground::set_aside(cloud, i, result);
    }
  }

  float cell_size;
  float max_height;
  float max_depth;
  detail::ground::Origin origin{};
  detail::ground::CellTable cells;
  std::vector<std::uint32_t> cell_of_point;  // 0 for points that are out of reach
  std::vector<std::uint8_t> spot_of_point;
  std::vector<CellColumn> columns;
  std::vector<detail::ground::TerrainSample> samples;
  std::vector<detail::ground::Surface> surfaces;  // for each cell
  std::vector<std::uint8_t> covered;              // for each spot: whether an obstacle stands in it
  detail::ground::Terrain terrain;
  GroundResult result;
};

GridGround::GridGround(const GridGroundOptions& options) : state_(detail::Pimpl<State>::make(options)) {}

const GroundResult& GridGround::segment(CloudView cloud) {
  State& state = *state_;
  detail::ground::prepare(state.result, cloud.size());
  state.origin = detail::ground::local_origin(cloud);
  state.fill_cells(cloud);
  state.fit_terrain();
  state.measure_heights(cloud);
  state.classify(cloud);

  std::size_t ground = 0;
  for (std::size_t i = 0; i < cloud.size() && ground < detail::ground::kMinPoints; ++i)
    ground += state.result.classes[i] == PointClass::ground ? 1 : 0;
  if (ground < detail::ground::kMinPoints) detail::ground::refuse(cloud, state.result);
  return state.result;
}

}  // namespace waymark
