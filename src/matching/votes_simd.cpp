#include <algorithm>

#include "core/simd.hpp"
#include "matching/votes.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "matching/votes_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace waymark::detail::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

void sum_votes_kernel(const std::uint8_t* raster, std::size_t stride, const std::uint32_t* starts,
                      std::size_t count, std::size_t rows, std::size_t columns, std::uint16_t* bins) {
  constexpr std::size_t kBatch = 255 / kFullVote;
  const hn::CappedTag<std::uint8_t, kVoteLanes> bytes;
  const hn::CappedTag<std::uint16_t, kVoteLanes> words;
  const hn::Rebind<std::uint8_t, decltype(words)> half;
  std::fill(bins, bins + rows * columns, std::uint16_t{0});
  for (std::size_t first = 0; first < count; first += kBatch) {
    // The raster begins with as many zero rows as there are rows of bins, which fills up the last batch.
    const std::uint8_t* from[kBatch];
    for (std::size_t k = 0; k < kBatch; ++k) from[k] = raster + (first + k < count ? starts[first + k] : 0);
    for (std::size_t row = 0; row < rows; ++row) {
      for (std::size_t column = 0; column < columns; column += kVoteLanes) {
        HWY_ALIGN std::uint8_t batch[kVoteLanes];
        for (std::size_t lane = 0; lane < kVoteLanes; lane += hn::Lanes(bytes)) {
          auto sum = hn::Zero(bytes);
          for (const std::uint8_t* start : from)
            sum = hn::Add(sum, hn::LoadU(bytes, start + row * stride + column + lane));
          hn::Store(sum, bytes, batch + lane);
        }
        std::uint16_t* out = bins + row * columns + column;
        for (std::size_t lane = 0; lane < kVoteLanes; lane += hn::Lanes(words)) {
          const auto added = hn::PromoteTo(words, hn::Load(half, batch + lane));
          hn::StoreU(hn::SaturatedAdd(hn::LoadU(words, out + lane), added), words, out + lane);
        }
      }
    }
  }
}

}  // namespace waymark::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace waymark::detail {

HWY_EXPORT(sum_votes_kernel);

void sum_votes(const std::uint8_t* raster, std::size_t stride, const std::uint32_t* starts, std::size_t count,
               std::size_t rows, std::size_t columns, std::uint16_t* bins) {
  HWY_DYNAMIC_DISPATCH(sum_votes_kernel)(raster, stride, starts, count, rows, columns, bins);
}

}  // namespace waymark::detail
#endif
