// The kernels of votes.hpp. Included once for each instruction set: see core/detail/kernel.hpp.

namespace waymark::detail::WAYMARK_ISA {
namespace hn = WAYMARK_LANES;

inline constexpr std::size_t kVoteBatch = 255 / kFullVote;

template <class D>
WAYMARK_LANES_INLINE hn::Vec<D> sum_of_batch(D bytes, const std::uint8_t* const* windows,
                                             std::size_t offset) {
  auto sum = hn::LoadU(bytes, windows[0] + offset);
  for (std::size_t k = 1; k < kVoteBatch; ++k) sum = hn::Add(sum, hn::LoadU(bytes, windows[k] + offset));
  return sum;
}

template <class D, class Bytes>
WAYMARK_LANES_INLINE void add_to_bins(D words, Bytes votes, std::uint16_t* bins) {
  hn::StoreU(hn::SaturatedAdd(hn::LoadU(words, bins), hn::PromoteTo(words, votes)), words, bins);
}

inline void sum_votes(const std::uint8_t* raster, std::size_t stride, const std::uint32_t* starts,
                      std::size_t count, std::size_t rows, std::size_t columns, std::uint16_t* bins) {
  const hn::CappedTag<std::uint16_t, kVoteLanes> words;
  const hn::Rebind<std::uint8_t, decltype(words)> bytes;
  std::fill(bins, bins + rows * columns, std::uint16_t{0});
  for (std::size_t first = 0; first < count; first += kVoteBatch) {
    // The raster begins with as many zero rows as there are rows of bins, which fills up the last batch.
    const std::uint8_t* windows[kVoteBatch];
    for (std::size_t k = 0; k < kVoteBatch; ++k)
      windows[k] = raster + (first + k < count ? starts[first + k] : 0);
    for (std::size_t row = 0; row < rows; ++row) {
      std::uint16_t* out = bins + row * columns;
      std::size_t column = 0;
      const hn::Twice<decltype(bytes)> wide;
      for (; column + hn::Lanes(wide) <= columns; column += hn::Lanes(wide)) {
        const auto sum = sum_of_batch(wide, windows, row * stride + column);
        add_to_bins(words, hn::LowerHalf(bytes, sum), out + column);
        add_to_bins(words, hn::UpperHalf(bytes, sum), out + column + hn::Lanes(words));
      }
      for (; column < columns; column += hn::Lanes(words))
        add_to_bins(words, sum_of_batch(bytes, windows, row * stride + column), out + column);
    }
  }
}

inline std::size_t find_most_votes(const std::uint16_t* bins, const std::uint16_t* masks, std::size_t count) {
  const hn::CappedTag<std::uint16_t, kVoteLanes> d;
  const auto votes = [&](std::size_t i) WAYMARK_LANES_LAMBDA {
    return hn::And(hn::LoadU(d, bins + i), hn::LoadU(d, masks + i));
  };
  auto most = hn::Zero(d);
  for (std::size_t i = 0; i < count; i += hn::Lanes(d)) most = hn::Max(most, votes(i));
  alignas(64) std::uint16_t lanes[kVoteLanes] = {};
  hn::Store(most, d, lanes);
  most = hn::Set(d, *std::max_element(lanes, lanes + kVoteLanes));
  std::size_t i = 0;
  while (hn::AllFalse(d, hn::Eq(votes(i), most))) i += hn::Lanes(d);
  return i + static_cast<std::size_t>(hn::FindFirstTrue(d, hn::Eq(votes(i), most)));
}

}  // namespace waymark::detail::WAYMARK_ISA
