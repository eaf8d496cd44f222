#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>
#include <vector>

#include <waymark/core/algebra.hpp>
#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/core/error.hpp>
#include <waymark/ground/ground_result.hpp>
#include <waymark/segmentation/detail/point_loops.hpp>

namespace waymark::detail::segmentation {

/// The points of a cloud that are to be clustered, in its order, as floats around `origin`.
struct Selection {
  Vector3 origin = Vector3::Zero();  ///< zero for a cloud that lies around zero
  std::vector<float> x;              ///< this and the next three are padded beyond `size`
  std::vector<float> y;
  std::vector<float> z;
  std::vector<std::uint32_t> index;  ///< in the cloud
  std::size_t size = 0;
  std::size_t cloud_size = 0;
  std::size_t dropped = 0;

  ConstPointArrays arrays() const { return {x.data(), y.data(), z.data()}; }

  /// Leaves out the ground, if `ground` is given, and drops points too far off for a cell of `cell_size`.
  WAYMARK_API void read(CloudView cloud, const GroundResult* ground, double cell_size, Workers& workers);

 private:
  /// A stretch of the cloud that one thread reads.
  struct Chunk {
    std::size_t first, end;  ///< in the cloud
    std::size_t offset;      ///< in the arrays
    std::size_t kept, dropped;
  };

  WAYMARK_API void read_chunk(CloudView cloud, const GroundResult* ground, float limit, Chunk& chunk);

  std::vector<Chunk> chunks_;
};

}  // namespace waymark::detail::segmentation

#if WAYMARK_DEFINES(segmentation)
#include <waymark/filter/detail/middle.hpp>

namespace waymark::detail::segmentation {

inline void check_sizes(CloudView cloud, const GroundResult* ground) {
  if (cloud.size() >= std::numeric_limits<std::int32_t>::max()) {
    throw Error("a cloud of " + std::to_string(cloud.size()) + " points is too large to cluster");
  }
  if (ground != nullptr && ground->classes.size() != cloud.size()) {
    throw Error("the ground result is for " + std::to_string(ground->classes.size()) +
                " points, but the cloud has " + std::to_string(cloud.size()));
  }
}

void Selection::read(CloudView cloud, const GroundResult* ground, double cell_size, Workers& workers) {
  constexpr double kMaxCells = 5.0e8;  // from the origin: differences of cell numbers then fit 31 bits
  constexpr double kOriginStep =
      1200.0;  // m: floats resolve 0.1 mm this far out, and round cell sizes divide it
  check_sizes(cloud, ground);
  cloud_size = cloud.size();
  origin = (middle_of(cloud) / kOriginStep).array().round() * kOriginStep;
  const auto count = static_cast<std::size_t>(workers.threads());
  for (std::vector<float>* column : {&x, &y, &z}) resize_warm(*column, cloud_size + count * kKernelPadding);
  resize_warm(index, x.size());
  chunks_.resize(count);
  workers.for_each(count, [&](std::size_t k) {
    const std::size_t first = k * cloud_size / count;
    Chunk chunk{first, (k + 1) * cloud_size / count, first + k * kKernelPadding, 0, 0};
    read_chunk(cloud, ground, static_cast<float>(kMaxCells * cell_size), chunk);
    chunks_[k] = chunk;
  });
  size = dropped = 0;
  for (const Chunk& chunk : chunks_) {
    const auto compact = [&](auto& column) {
      const auto* from = &column[chunk.offset];
      std::copy(from, from + chunk.kept, &column[size]);
    };
    if (chunk.offset != size) compact(x), compact(y), compact(z), compact(index);
    size += chunk.kept;
    dropped += chunk.dropped;
  }
}

void Selection::read_chunk(CloudView cloud, const GroundResult* ground, float limit, Chunk& chunk) {
  constexpr std::size_t kReadBlock = 512;  // points: they stay in the L1 cache
  std::array<float, kReadBlock> xs{};
  std::array<float, kReadBlock> ys{};
  std::array<float, kReadBlock> zs{};
  std::array<std::uint8_t, kReadBlock> wanted;
  wanted.fill(1);
  const Columns block{
      xs.data(), ys.data(), zs.data(), nullptr, nullptr, nullptr, {origin.x(), origin.y(), origin.z()}};
  for (std::size_t first = chunk.first; first < chunk.end; first += kReadBlock) {
    const std::size_t count = std::min(kReadBlock, chunk.end - first);
    CloudAccess::read(cloud, first, count, block);
    if (ground != nullptr) {
      const PointClass* classes = ground->classes.data() + first;
      for (std::size_t i = 0; i < count; ++i)
        wanted[i] = classes[i] == PointClass::ground || classes[i] == PointClass::invalid ? 0 : 1;
    }
    const std::size_t at = chunk.offset + chunk.kept;
    chunk.kept +=
        keep_points({xs.data(), ys.data(), zs.data()}, wanted.data(), count, limit,
                    static_cast<std::uint32_t>(first), {&x[at], &y[at], &z[at]}, &index[at], chunk.dropped);
  }
}

}  // namespace waymark::detail::segmentation
#endif
