#include <algorithm>
#include <cmath>
#include <limits>
#include <tuple>

#include "landmark_io/map_tiles.hpp"

namespace waymark::detail::map_file {
namespace {

constexpr double kFaceMargin = 1.0 / 1024.0;  // voxels that a stored position stays inside its voxel
constexpr unsigned kThicknessBits = 4;
constexpr double kThicknessSteps = 15.0;
constexpr double kMaxThickness = 0.5;  // voxels: points in a voxel cannot spread more
constexpr std::int64_t kWeightSteps = 8;

/// A coordinate in a voxel, from 0 to 1, in steps that begin and end at the voxel's faces.
struct Scale {
  unsigned width;

  double last() const { return static_cast<double>((1U << width) - 1); }
  double value(double code) const { return kFaceMargin + (1.0 - 2.0 * kFaceMargin) * code / last(); }
  double steps(double value) const {
    return std::clamp((value - kFaceMargin) / (1.0 - 2.0 * kFaceMargin), 0.0, 1.0) * last();
  }
};

/// Coordinates are named after the largest component of the surfel's axis: u and v follow it, and it is w.
struct SurfelScales {
  SurfelScales(SurfelShape shape, const TileGrid& grid)
      : widths(grid.widths[static_cast<std::size_t>(shape)]),
        uv{shape == SurfelShape::pole ? widths.across : widths.along},
        w{shape == SurfelShape::pole ? widths.along : widths.across},
        zero_slope(static_cast<double>(1U << (widths.slope - 1U))) {}

  Vector3 position(const Vector3& codes) const {
    return {uv.value(codes.x()), uv.value(codes.y()), w.value(codes.z())};
  }

  SurfelWidths widths;
  Scale uv, w;
  double zero_slope;  ///< its code
};

/// The codes of a position near `p`, which slides along the surface to one of the coarse steps around it. For
/// a plane, one of these always leaves it in its voxel. Vectors are in the order u, v, w.
Vector3 quantize_position(const Vector3& p, const Vector3& axis, bool pole, const SurfelScales& scales) {
  constexpr double kClampCost = 1e6;  // of leaving the surface by more than a rounding, against sliding
  const double rounding = pole ? std::sqrt(0.5) / scales.uv.last() : 0.5 / scales.w.last();
  Vector3 best = Vector3::Zero();
  double least = std::numeric_limits<double>::max();
  for (unsigned corner = 0; corner < 4; ++corner) {
    const auto step = [&](double steps, unsigned bit) {
      return (corner & bit) != 0 ? std::ceil(steps) : std::floor(steps);
    };
    Vector3 codes;
    if (pole) {
      codes.z() = step(scales.w.steps(p.z()), 1);
      const Vector3 slid = p + axis * ((scales.w.value(codes.z()) - p.z()) / axis.z());
      codes.head<2>() << std::round(scales.uv.steps(slid.x())), std::round(scales.uv.steps(slid.y()));
    } else {
      codes << step(scales.uv.steps(p.x()), 1), step(scales.uv.steps(p.y()), 2), 0.0;
      const double rise = (p - scales.position(codes)).head<2>().dot(axis.head<2>()) / axis.z();
      codes.z() = std::round(scales.w.steps(p.z() + rise));
    }
    const Vector3 shift = scales.position(codes) - p;
    const double off = pole ? shift.cross(axis).norm() : std::abs(shift.dot(axis));
    const double cost = shift.squaredNorm() + kClampCost * std::pow(std::max(off - rounding, 0.0), 2);
    if (cost < least) std::tie(least, best) = std::pair(cost, codes);
  }
  return best;
}

void put_surfel(BitWriter& bits, const Surfel& surfel, Cell3 voxel, const TileGrid& grid) {
  const auto put = [&bits](double code, unsigned width) {
    bits.put(static_cast<std::uint64_t>(code), width);
  };
  const SurfelScales scales(surfel.shape, grid);
  int w = 0;
  surfel.axis.cwiseAbs().maxCoeff(&w);
  const auto as_uvw = [w](const Vector3& v) { return Vector3(v[(w + 1) % 3], v[(w + 2) % 3], v[w]); };
  const Vector3 axis = as_uvw(surfel.axis.cast<double>().normalized());
  const Vector3 inside = as_uvw(surfel.position / grid.voxel_size - Vector3(voxel.x, voxel.y, voxel.z));
  const Vector3 codes = quantize_position(inside, axis, surfel.shape == SurfelShape::pole, scales);

  put(static_cast<double>(surfel.shape), 2);
  put(w, 2);
  for (int i = 0; i < 2; ++i) {
    // A slope stays under 1, so that w is still the largest component, and writing again changes nothing.
    const double zero = scales.zero_slope;
    put(std::clamp(std::round(zero + zero * axis[i] / axis.z()), 1.0, 2.0 * zero - 1.0), scales.widths.slope);
  }
  put(codes.x(), scales.uv.width);
  put(codes.y(), scales.uv.width);
  put(codes.z(), scales.w.width);
  const double thickness = std::min(surfel.thickness / (kMaxThickness * grid.voxel_size), 1.0);
  put(std::round(kThicknessSteps * std::sqrt(thickness)), kThicknessBits);
  const std::int64_t weight = std::max<std::int64_t>(std::llround(surfel.weight * kWeightSteps), 1);
  bits.put_golomb(static_cast<std::uint64_t>(kWeightSteps - weight));
}

Surfel take_surfel(BitReader& bits, const Vector3& voxel, const TileGrid& grid) {
  const auto take = [&bits](unsigned width) { return static_cast<double>(bits.take(width)); };
  Surfel surfel;
  surfel.shape = static_cast<SurfelShape>(bits.take(2));
  const auto w = static_cast<int>(bits.take(2));
  if (surfel.shape > SurfelShape::pole || w > 2) throw Error("a surfel has no known shape or axis");
  const auto as_xyz = [w](const Vector3& v) {
    return Vector3(v[(5 - w) % 3], v[(3 - w) % 3], v[(4 - w) % 3]);
  };
  const SurfelScales scales(surfel.shape, grid);
  Vector3 axis = Vector3::UnitZ(), codes;
  for (int i = 0; i < 2; ++i) axis[i] = take(scales.widths.slope) / scales.zero_slope - 1.0;
  for (int i = 0; i < 3; ++i) codes[i] = take(i < 2 ? scales.uv.width : scales.w.width);
  surfel.axis = as_xyz(axis.normalized()).cast<float>();
  surfel.position = (voxel + as_xyz(scales.position(codes))) * grid.voxel_size;
  surfel.thickness = static_cast<float>(kMaxThickness * grid.voxel_size *
                                        std::pow(take(kThicknessBits) / kThicknessSteps, 2));
  const std::int64_t weight = kWeightSteps - bits.take_golomb();
  if (weight < 1) throw Error("a surfel has no weight");
  surfel.weight = static_cast<float>(weight) / kWeightSteps;
  return surfel;
}

/// Where the surfel before lay in its tile. The next one is mostly above it, or at the foot of the next
/// column.
struct Predecessor {
  std::int64_t column = -1;
  std::int64_t z = 0;
  std::int64_t lowest_z = 0;  ///< of its column
};

}  // namespace

EncodedTiles encode_surfels(const SurfaceMap& surfaces, const TileGrid& grid) {
  const std::vector<Surfel> surfels = surfaces.surfels();
  const auto voxel_of = [&](std::size_t i) {
    const Vector3& p = surfels[i].position;
    return Cell3{cell_of(p.x(), grid.voxel_size), cell_of(p.y(), grid.voxel_size),
                 cell_of(p.z(), grid.voxel_size)};
  };
  const std::int32_t side = grid.tile_voxels;
  std::vector<std::tuple<std::int32_t, std::int32_t, std::int32_t, std::int32_t, std::size_t>> order;
  order.reserve(surfels.size());
  for (std::size_t i = 0; i < surfels.size(); ++i) {
    const Cell3 voxel = voxel_of(i);
    const std::int32_t x = cell_of(voxel.x + 0.5, side), y = cell_of(voxel.y + 0.5, side);
    order.emplace_back(x, y, (voxel.x - x * side) * side + (voxel.y - y * side), voxel.z, i);
  }
  std::sort(order.begin(), order.end());

  EncodedTiles tiles;
  for (auto next = order.begin(); next != order.end();) {
    Tile tile{Layer::surfels, 0, std::get<0>(*next), std::get<1>(*next), 0};
    BitWriter bits;
    for (Predecessor last; next != order.end(); ++next, ++tile.count) {
      const auto [x, y, column, z, index] = *next;
      if (x != tile.x || y != tile.y) break;
      bits.put_golomb(static_cast<std::uint64_t>(column - last.column));
      if (column == last.column) {
        bits.put_golomb(static_cast<std::uint64_t>(z - last.z - 1));
      } else {
        bits.put_signed_golomb(z - std::exchange(last.lowest_z, z));
      }
      last = {column, z, last.lowest_z};
      put_surfel(bits, surfels[index], voxel_of(index), grid);
    }
    tiles.emplace_back(tile, bits.bytes());
  }
  return tiles;
}

void decode_surfels(const Tile& tile, std::string_view bytes, const TileGrid& grid,
                    std::vector<Surfel>& surfels) {
  const std::int64_t side = grid.tile_voxels;
  BitReader bits(bytes, "it holds fewer surfels than announced");
  Predecessor last;
  for (std::uint32_t i = 0; i < tile.count; ++i) {
    const std::int64_t column_step = bits.take_golomb();
    last.column += column_step;
    if (column_step > 0) last.lowest_z += bits.take_signed_golomb();
    last.z = column_step > 0 ? last.lowest_z : last.z + 1 + bits.take_golomb();
    if (last.column < 0 || last.column >= side * side || std::abs(last.z) > INT32_MAX)
      throw Error("a surfel lies outside it");
    const std::int64_t x = tile.x * side + last.column / side, y = tile.y * side + last.column % side;
    const Vector3 voxel(static_cast<double>(x), static_cast<double>(y), static_cast<double>(last.z));
    surfels.push_back(take_surfel(bits, voxel, grid));
  }
  if (!bits.done()) throw Error("it holds more surfels than announced");
}

}  // namespace waymark::detail::map_file
