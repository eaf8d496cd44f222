#pragma once

#include <array>
#include <cstddef>

#include <waymark/core/detail/kernel.hpp>

namespace waymark::detail {

inline constexpr std::size_t kNdtChunkSize = 128;

/// The squared Mahalanobis distance at which a point's cost is half of its upper limit.
inline constexpr float kNdtKernelWidth = 4.0F;

/// Source points, each with the Gaussian it is matched to. Unmatched and unused places have zero information.
struct NdtChunk {
  using Column = std::array<float, kNdtChunkSize>;
  std::array<Column, 3> point;
  std::array<Column, 3> mean;
  std::array<Column, 6> information;  ///< xx, xy, xz, yy, yz, zz
};

/// Takes a point to `rotation * point + translation`.
struct NdtMotion {
  std::array<float, 9> rotation;  ///< by rows
  std::array<float, 3> translation;
};

/// The cost of a chunk, and its derivatives by a translation and then a rotation about the moved origin.
struct NdtSums {
  float cost;
  std::array<float, 6> gradient;
  std::array<float, 21> hessian;  ///< Gauss-Newton's; the upper triangle by rows
};

/// The Geman-McClure cost: a point at squared Mahalanobis distance m costs m / (1 + m / kNdtKernelWidth) / 2.
WAYMARK_KERNEL(NdtSums, score_chunk, const NdtChunk& chunk, const NdtMotion& motion);

}  // namespace waymark::detail

#ifndef WAYMARK_LINKED
#include <waymark/registration/detail/ndt_score_kernel.hpp>
#endif
