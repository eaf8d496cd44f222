#pragma once

#include <cstddef>

#include <waymark/core/detail/linkage.hpp>

namespace waymark::detail::vfh {

/// A block of points with their normals, by columns.
struct Surfels {
  static constexpr std::size_t kSize = 16;
  float x[kSize], y[kSize], z[kSize], nx[kSize], ny[kSize], nz[kSize];
};

}  // namespace waymark::detail::vfh

#if WAYMARK_DEFINES(descriptors)
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

#include <waymark/core/algebra.hpp>
#include <waymark/core/detail/finite.hpp>

namespace waymark::detail::vfh {

inline constexpr int kShapeBins = 45;  // for each of four features
inline constexpr int kViewBins = 128;
inline constexpr int kViewStart = 4 * kShapeBins;
inline constexpr int kBins = kViewStart + kViewBins;
inline constexpr auto kPiFloat = static_cast<float>(kPi);

using BinArray = Eigen::Map<const Eigen::Array<float, kBins, 1>>;

/// Three plain floats, because loops over these vectorize and loops over Eigen's vectors do not.
struct Triple {
  float x, y, z;

  float dot(const Triple& b) const { return x * b.x + y * b.y + z * b.z; }
  Triple cross(const Triple& b) const { return {y * b.z - z * b.y, z * b.x - x * b.z, x * b.y - y * b.x}; }
};

inline Triple choose(bool first, Triple a, Triple b) {
  return {first ? a.x : b.x, first ? a.y : b.y, first ? a.z : b.z};
}

inline Triple to_triple(const Vector3& v) {
  return {static_cast<float>(v.x()), static_cast<float>(v.y()), static_cast<float>(v.z())};
}

/// The bins that some surfels fall in, counted within each part of the histogram.
struct SurfelBins {
  int shape[4][Surfels::kSize];
  int view[Surfels::kSize];
  int paired[Surfels::kSize];  ///< 0 where the shape's features are not defined
};

/// What each point is measured against.
struct Reference {
  Triple centroid, mean_normal, view;
  float cosine_scale, distance_scale;
};

/// The bin of a value from -1 to 1. NaN gives the first.
inline int bin_of(float value, int bins) {
  const float place = (value + 1.0F) * 0.5F * static_cast<float>(bins);
  return static_cast<int>(std::min(is_less(0.0F, place) ? place : 0.0F, static_cast<float>(bins - 1)));
}

/// atan2 divided by pi, to within 1e-5, from a minimax polynomial over one octant. It vectorizes.
inline float atan2_over_pi(float y, float x) {
  const float ax = std::abs(x), ay = std::abs(y);
  const float t = std::min(ax, ay) / (std::max(ax, ay) + std::numeric_limits<float>::min());
  const float s = t * t;
  const float sum = (((0.0208351F * s - 0.0851330F) * s + 0.1801410F) * s - 0.3302995F) * s + 0.9998660F;
  const float in_quadrant = 0.25F - std::copysign(0.25F - sum * t / kPiFloat, ax - ay);
  return std::copysign(0.5F - std::copysign(0.5F - in_quadrant, x), y);
}

/// The pair features of each normal and the mean normal, in the Darboux frame of whichever of the two is more
/// parallel to the line from the centroid to the point.
inline SurfelBins find_bins(const Surfels& in, Reference to) {
  SurfelBins out;
  for (std::size_t i = 0; i < Surfels::kSize; ++i) {
    const Triple line{in.x[i] - to.centroid.x, in.y[i] - to.centroid.y, in.z[i] - to.centroid.z};
    const Triple normal{in.nx[i], in.ny[i], in.nz[i]};
    const float along_mean = to.mean_normal.dot(line), along_own = normal.dot(line);
    const bool from_point = std::abs(along_own) > std::abs(along_mean);
    const Triple u = choose(from_point, normal, to.mean_normal),
                 other = choose(from_point, to.mean_normal, normal);
    const Triple v = line.cross(u);
    const float distance = std::sqrt(line.dot(line)), length = std::sqrt(v.dot(v));
    const float scale = (from_point ? -1.0F : 1.0F) / length;
    out.shape[0][i] = bin_of(atan2_over_pi(u.cross(v).dot(other) * scale, u.dot(other)), kShapeBins);
    out.shape[1][i] = bin_of(v.dot(other) * scale * to.cosine_scale, kShapeBins);
    out.shape[2][i] = bin_of((from_point ? -along_own : along_mean) / distance * to.cosine_scale, kShapeBins);
    out.shape[3][i] = bin_of(distance * to.distance_scale - 1.0F, kShapeBins);
    out.view[i] = bin_of(normal.dot(to.view), kViewBins);
    out.paired[i] = is_less(0.0F, length) ? 1 : 0;
  }
  return out;
}

/// The distance from the centroid to the farthest point.
inline float max_distance(const std::vector<Surfels>& blocks, std::size_t count, const Triple& centroid) {
  float squared = 0.0F;
  for (std::size_t i = 0; i < count; ++i) {
    const Surfels& in = blocks[i / Surfels::kSize];
    const std::size_t k = i % Surfels::kSize;
    const Triple line{in.x[k] - centroid.x, in.y[k] - centroid.y, in.z[k] - centroid.z};
    squared = std::max(squared, line.dot(line));
  }
  return std::sqrt(squared);
}

/// Counts the features, in per cent. Unless `full`, the bins of the distances stay empty.
inline void fill_histogram(const std::vector<Surfels>& blocks, std::size_t count, const Reference& to,
                           bool full, std::array<float, kBins>& vfh) {
  std::array<int, kBins> counts{};
  int* const view_counts = counts.data() + kViewStart;
  int pairs = 0;
  for (std::size_t first = 0; first < count; first += Surfels::kSize) {
    const SurfelBins bins = find_bins(blocks[first / Surfels::kSize], to);
    for (std::size_t i = 0; i < std::min(Surfels::kSize, count - first); ++i) {
      for (std::size_t f = 0; f < 4; ++f) {
        counts[f * kShapeBins + static_cast<std::size_t>(bins.shape[f][i])] += bins.paired[i];
      }
      ++view_counts[bins.view[i]];
      pairs += bins.paired[i];
    }
  }
  if (!full) std::fill(view_counts - kShapeBins, view_counts, 0);
  const auto points = static_cast<float>(count);
  const float per_pair = 100.0F / (full ? static_cast<float>(std::max(pairs, 1)) : points - 1.0F);
  for (std::size_t i = 0; i < kViewStart; ++i) vfh[i] = static_cast<float>(counts[i]) * per_pair;
  for (std::size_t i = kViewStart; i < vfh.size(); ++i)
    vfh[i] = static_cast<float>(counts[i]) * (100.0F / points);
}

}  // namespace waymark::detail::vfh
#endif
