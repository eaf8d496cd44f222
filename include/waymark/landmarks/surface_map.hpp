#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include <waymark/core/algebra.hpp>
#include <waymark/core/detail/cell_index.hpp>

namespace waymark {

enum class SurfelShape : std::uint8_t {
  plane,  ///< ground, a wall, a roof
  rough,  ///< foliage, or where surfaces meet: the plane that fits best
  pole,   ///< an upright line
};

/// The Gaussian of the points in one voxel of a map. It has no bounds along its surface but the voxel's.
struct Surfel {
  Vector3 position = Vector3::Zero();               ///< m: the mean of the points
  Eigen::Vector3f axis = Eigen::Vector3f::UnitZ();  ///< of unit length: the normal, or a pole's direction
  float thickness = 0.0F;                           ///< m: the points' standard deviation from the surface
  float weight = 1.0F;                              ///< above 0 and up to 1; less for what may not last
  SurfelShape shape = SurfelShape::plane;

  /// Whether it lies within about 25 degrees of level, and so says little about x, y and yaw.
  bool level() const { return shape != SurfelShape::pole && std::abs(axis.z()) > 0.9F; }
};

/// The surface layer of a map: at most one Surfel for each voxel of a grid with a corner at the map's origin.
/// A map never changes. Copies share their data, and any number of threads may read it.
class SurfaceMap {
 public:
  SurfaceMap() = default;

  /// Of several surfels in one voxel, the first stays. Throws if one is not finite, lies beyond 1e9 voxels,
  /// or has a value outside its range.
  WAYMARK_API SurfaceMap(const std::vector<Surfel>& surfels, double voxel_size);

  /// m; 0 for a map that was made empty.
  double voxel_size() const { return voxel_size_; }
  std::size_t size() const { return data_ ? data_->size : 0; }
  bool empty() const { return size() == 0; }

  /// All of them, in an order that depends only on their voxels.
  WAYMARK_API std::vector<Surfel> surfels() const;

  /// Replaces `found` by those within `radius` of `centre`, seen from above. The cost follows that area.
  WAYMARK_API void find_within(const Vector2& centre, double radius, std::vector<Surfel>& found) const;

 private:
  static constexpr double kBlockVoxels = 16.0;  // along the side of the squares that are looked up

  struct Data {
    detail::CellMap<std::uint64_t, std::vector<Surfel>> blocks;
    std::size_t size = 0;
  };

  std::shared_ptr<const Data> data_;
  double voxel_size_ = 0.0;
};

}  // namespace waymark

#if WAYMARK_DEFINES(landmarks)
#include <algorithm>
#include <string>
#include <tuple>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>

namespace waymark {
namespace detail {

inline bool is_valid(const Surfel& surfel, double voxel_size) {
  constexpr double kMaxVoxel = 1e9;  // leaves room in an int32 for neighbours and half voxels
  return is_less(surfel.position.cwiseAbs().sum(), kMaxVoxel * voxel_size) &&
         is_between(surfel.axis.norm(), 0.99F, 1.01F) &&
         is_between(surfel.thickness, 0.0F, static_cast<float>(voxel_size)) && is_less(0.0F, surfel.weight) &&
         surfel.weight <= 1.0F && surfel.shape <= SurfelShape::pole;
}

}  // namespace detail

SurfaceMap::SurfaceMap(const std::vector<Surfel>& surfels, double voxel_size) : voxel_size_(voxel_size) {
  using detail::cell_of;
  detail::OptionCheck("SurfaceMap").between("voxel_size", voxel_size, 0.05, 10.0);
  std::vector<std::tuple<std::int32_t, std::int32_t, std::int32_t, std::size_t>> order;
  for (const Surfel& surfel : surfels) {
    if (!detail::is_valid(surfel, voxel_size))
      throw Error("SurfaceMap: surfel " + std::to_string(order.size()) + " is not finite, or out of range");
    const Vector3& p = surfel.position;
    order.emplace_back(cell_of(p.x(), voxel_size), cell_of(p.y(), voxel_size), cell_of(p.z(), voxel_size),
                       order.size());
  }
  std::sort(order.begin(), order.end());
  auto data = std::make_shared<Data>();
  detail::Cell3 last;
  for (const auto& [x, y, z, index] : order) {
    if (std::exchange(last, {x, y, z}) == detail::Cell3{x, y, z} && data->size > 0) continue;
    data->blocks[detail::cell_key(cell_of(x, kBlockVoxels), cell_of(y, kBlockVoxels))].push_back(
        surfels[index]);
    ++data->size;
  }
  data_ = std::move(data);
}

std::vector<Surfel> SurfaceMap::surfels() const {
  std::vector<Surfel> all;
  if (empty()) return all;
  for (const std::vector<Surfel>& block : data_->blocks) all.insert(all.end(), block.begin(), block.end());
  return all;
}

void SurfaceMap::find_within(const Vector2& centre, double radius, std::vector<Surfel>& found) const {
  found.clear();
  if (empty() || !detail::all_finite(centre) || !detail::is_at_most(0.0, radius)) return;
  const auto take = [&](const std::vector<Surfel>& block) {
    for (const Surfel& surfel : block) {
      if ((surfel.position.head<2>() - centre).squaredNorm() <= radius * radius) found.push_back(surfel);
    }
  };
  const double side = kBlockVoxels * voxel_size_;
  if (std::pow(2.0 * radius / side, 2) > static_cast<double>(data_->blocks.size())) {
    std::for_each(data_->blocks.begin(), data_->blocks.end(), take);
    return;
  }
  for (auto x = detail::cell_of(centre.x() - radius, side); x <= detail::cell_of(centre.x() + radius, side);
       ++x) {
    for (auto y = detail::cell_of(centre.y() - radius, side); y <= detail::cell_of(centre.y() + radius, side);
         ++y) {
      if (const auto* block = data_->blocks.find(detail::cell_key(x, y))) take(*block);
    }
  }
}

}  // namespace waymark
#endif
