// The kernels of beam_gaps.hpp. Included once for each instruction set: see core/detail/kernel.hpp.

namespace waymark::detail::WAYMARK_ISA {
namespace hn = WAYMARK_LANES;

/// Goes up through the rows and then down, and remembers the last return in each column.
inline void close_beam_gaps(const float* nearest, float* free) {
  constexpr float kRowsBetweenBeams = 6.0F;  // a wider gap is a missing return, which proves nothing
  static_assert(kFreeColumns % 16 == 0);
  const hn::CappedTag<float, 16> d;
  for (const bool upward : {true, false}) {
    float last[kFreeColumns] = {}, rows_since[kFreeColumns] = {}, row[kFreeColumns + 2];
    for (std::size_t step = 0; step < kFreeRows; ++step) {
      const std::size_t first = (upward ? step : kFreeRows - 1 - step) * kFreeColumns;
      std::copy_n(nearest + first, kFreeColumns, row + 1);
      row[0] = row[kFreeColumns];
      row[kFreeColumns + 1] = row[1];
      for (std::size_t c = 0; c < kFreeColumns; c += hn::Lanes(d)) {
        const auto here =
            hn::Min(hn::Min(hn::LoadU(d, row + c), hn::LoadU(d, row + c + 1)), hn::LoadU(d, row + c + 2));
        const auto before = hn::LoadU(d, last + c), since = hn::LoadU(d, rows_since + c);
        const auto beam = hn::IfThenElseZero(hn::Lt(since, hn::Set(d, kRowsBetweenBeams)), before);
        hn::StoreU(hn::Min(beam, upward ? here : hn::LoadU(d, free + first + c)), d, free + first + c);
        const auto hit = hn::Lt(here, hn::Set(d, kNoReturn));
        hn::StoreU(hn::IfThenElse(hit, here, before), d, last + c);
        hn::StoreU(hn::IfThenZeroElse(hit, hn::Add(since, hn::Set(d, 1.0F))), d, rows_since + c);
      }
    }
  }
}

}  // namespace waymark::detail::WAYMARK_ISA
