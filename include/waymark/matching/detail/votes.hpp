#pragma once

#include <cstddef>
#include <cstdint>

#include <waymark/core/detail/kernel.hpp>

namespace waymark::detail {

/// The most that one pair adds to a bin. Eight such votes fit into a byte.
inline constexpr int kFullVote = 31;
/// Rows of bins are a multiple of this long.
inline constexpr std::size_t kVoteLanes = 16;

/// bins[row][column] = the sum, over all `starts`, of raster[start + row * stride + column]. Sums saturate.
WAYMARK_KERNEL(void, sum_votes, const std::uint8_t* raster, std::size_t stride, const std::uint32_t* starts,
               std::size_t count, std::size_t rows, std::size_t columns, std::uint16_t* bins);

/// The first of the highest among `count` bins, each of which is masked first.
WAYMARK_KERNEL(std::size_t, find_most_votes, const std::uint16_t* bins, const std::uint16_t* masks,
               std::size_t count);

}  // namespace waymark::detail

#ifndef WAYMARK_LINKED
#include <waymark/matching/detail/votes_kernel.hpp>
#endif
