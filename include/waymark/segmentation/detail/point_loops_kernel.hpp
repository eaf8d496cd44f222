// The kernels of point_loops.hpp. Included once for each instruction set: see core/detail/kernel.hpp.

namespace waymark::detail::segmentation::WAYMARK_ISA {
namespace hn = WAYMARK_LANES;

using Floats = hn::CappedTag<float, kKernelPadding>;
using Signed = hn::RebindToSigned<Floats>;
using Unsigned = hn::RebindToUnsigned<Floats>;

/// For each mask, the lanes that it sets. Highway 1.0's Compress copies such a table at every call.
struct PackingTable {
  std::int32_t lanes[1U << kKernelPadding][kKernelPadding] = {};

  constexpr PackingTable() {
    for (std::size_t mask = 0; mask < (1U << kKernelPadding); ++mask) {
      for (std::size_t lane = 0, count = 0; lane < kKernelPadding; ++lane) {
        if (((mask >> lane) & 1U) != 0) lanes[mask][count++] = static_cast<std::int32_t>(lane);
      }
    }
  }
};
inline constexpr PackingTable kPacking;

/// Moves the lanes that `mask` sets to the front.
template <class D>
WAYMARK_LANES_INLINE hn::Vec<D> packed(D d, hn::Vec<D> values, hn::Mask<D> mask) {
  std::uint8_t bits[8] = {};
  hn::StoreMaskBits(d, mask, bits);
  return hn::TableLookupLanes(values, hn::SetTableIndices(d, kPacking.lanes[bits[0]]));
}

inline std::size_t keep_points(ConstPointArrays in, const std::uint8_t* wanted, std::size_t count,
                               float limit, std::uint32_t first, PointArrays out, std::uint32_t* indices,
                               std::size_t& dropped) {
  const Floats d;
  const Unsigned du;
  const hn::Rebind<std::uint8_t, Floats> bytes;
  std::size_t kept = 0;
  std::size_t usable = 0;
  for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
    const auto x = hn::LoadU(d, in.x + i);
    const auto y = hn::LoadU(d, in.y + i);
    const auto z = hn::LoadU(d, in.z + i);
    const auto near =
        hn::And(hn::FirstN(d, count - i),
                hn::Lt(hn::Add(hn::Add(hn::Abs(x), hn::Abs(y)), hn::Abs(z)), hn::Set(d, limit)));
    const auto unwanted = hn::Eq(hn::PromoteTo(du, hn::LoadU(bytes, wanted + i)), hn::Zero(du));
    const auto keep = hn::AndNot(hn::RebindMask(d, unwanted), near);
    usable += hn::CountTrue(d, near);
    hn::StoreU(packed(d, x, keep), d, out.x + kept);
    hn::StoreU(packed(d, y, keep), d, out.y + kept);
    hn::StoreU(packed(d, z, keep), d, out.z + kept);
    hn::StoreU(packed(du, hn::Iota(du, first + static_cast<std::uint32_t>(i)), hn::RebindMask(du, keep)), du,
               indices + kept);
    kept += hn::CountTrue(d, keep);
  }
  dropped += count - usable;
  return kept;
}

WAYMARK_LANES_INLINE hn::Vec<Signed> cells_at(const float* coordinates, float per_metre) {
  const Floats d;
  return hn::ConvertTo(Signed(), hn::Floor(hn::Mul(hn::LoadU(d, coordinates), hn::Set(d, per_metre))));
}

inline std::size_t find_runs(ConstPointArrays points, std::size_t first, std::size_t end, float per_side,
                             float per_height, std::uint32_t first_run, std::int32_t* cells,
                             std::uint32_t* starts) {
  const Signed di;
  const Unsigned du;
  std::size_t runs = 0;
  for (std::size_t i = first; i < end;) {
    // The very first point has none before it, and is taken alone.
    const std::size_t before = i == 0 ? 0 : i - 1;
    const auto x = cells_at(points.x + i, per_side);
    const auto y = cells_at(points.y + i, per_side);
    const auto z = cells_at(points.z + i, per_height);
    const auto same = hn::And(hn::And(hn::Eq(x, cells_at(points.x + before, per_side)),
                                      hn::Eq(y, cells_at(points.y + before, per_side))),
                              hn::Eq(z, cells_at(points.z + before, per_height)));
    const auto begins = i == 0 ? hn::FirstN(di, 1) : hn::AndNot(same, hn::FirstN(di, end - i));
    hn::StoreInterleaved4(packed(di, x, begins), packed(di, y, begins), packed(di, z, begins),
                          hn::BitCast(di, hn::Iota(du, first_run + static_cast<std::uint32_t>(runs))), di,
                          cells + 4 * runs);
    hn::StoreU(packed(du, hn::Iota(du, static_cast<std::uint32_t>(i)), hn::RebindMask(du, begins)), du,
               starts + runs);
    runs += hn::CountTrue(di, begins);
    i += i == 0 ? 1 : hn::Lanes(di);
  }
  return runs;
}

inline BoxExtent measure_extent(ConstPointArrays points, const std::uint32_t* members, std::size_t count,
                                float cos, float sin) {
  constexpr std::size_t kStretch = 512;  // Floats sum a stretch, and doubles the stretches.
  const Floats d;
  const Signed di;
  const std::uint32_t anchor = members[0];
  BoxExtent extent{};
  for (std::size_t first = 0; first < count; first += kStretch) {
    auto low_u = hn::Zero(d), low_v = low_u, low_z = low_u;
    auto high_u = low_u, high_v = low_u, high_z = low_u;
    auto sum_u = low_u, sum_v = low_u, sum_z = low_u;
    for (std::size_t k = first; k < std::min(first + kStretch, count); k += hn::Lanes(d)) {
      // Spare lanes read the first point, which changes nothing.
      const auto from_anchor = hn::Sub(hn::LoadU(Unsigned(), members + k), hn::Set(Unsigned(), anchor));
      const auto at = hn::IfThenElseZero(hn::FirstN(di, count - k), hn::BitCast(di, from_anchor));
      const std::size_t last = k + hn::Lanes(d) - 1;
      const bool in_a_row = last < count && members[last] - members[k] == last - k;
      const auto offsets = [&](const float* values) WAYMARK_LANES_LAMBDA {
        const auto read =
            in_a_row ? hn::LoadU(d, values + members[k]) : hn::GatherIndex(d, values + anchor, at);
        return hn::Sub(read, hn::Set(d, values[anchor]));
      };
      const auto x = offsets(points.x);
      const auto y = offsets(points.y);
      const auto z = offsets(points.z);
      const auto u = hn::MulAdd(hn::Set(d, cos), x, hn::Mul(hn::Set(d, sin), y));
      const auto v = hn::NegMulAdd(hn::Set(d, sin), x, hn::Mul(hn::Set(d, cos), y));
      low_u = hn::Min(low_u, u), high_u = hn::Max(high_u, u), sum_u = hn::Add(sum_u, u);
      low_v = hn::Min(low_v, v), high_v = hn::Max(high_v, v), sum_v = hn::Add(sum_v, v);
      low_z = hn::Min(low_z, z), high_z = hn::Max(high_z, z), sum_z = hn::Add(sum_z, z);
    }
    const auto collect = [&](int axis, hn::Vec<Floats> low, hn::Vec<Floats> high,
                             hn::Vec<Floats> sum) WAYMARK_LANES_LAMBDA {
      extent.low[axis] = std::min(extent.low[axis], hn::GetLane(hn::MinOfLanes(d, low)));
      extent.high[axis] = std::max(extent.high[axis], hn::GetLane(hn::MaxOfLanes(d, high)));
      extent.sum[axis] += hn::GetLane(hn::SumOfLanes(d, sum));
    };
    collect(0, low_u, high_u, sum_u);
    collect(1, low_v, high_v, sum_v);
    collect(2, low_z, high_z, sum_z);
  }
  return extent;
}

inline void rate_headings(const float* x, const float* y, std::size_t count, const float* cos,
                          const float* sin, float* closeness) {
  constexpr float kOnSide = 0.05F;  // m: about the roughness of a car's side
  const hn::CappedTag<float, kHeadings> d;
  for (std::size_t k = 0; k < kHeadings; k += hn::Lanes(d)) {
    const auto c = hn::LoadU(d, cos + k);
    const auto s = hn::LoadU(d, sin + k);
    const auto along = [&](std::size_t i) WAYMARK_LANES_LAMBDA {
      return hn::MulAdd(c, hn::Set(d, x[i]), hn::Mul(s, hn::Set(d, y[i])));
    };
    const auto across = [&](std::size_t i) WAYMARK_LANES_LAMBDA {
      return hn::NegMulAdd(s, hn::Set(d, x[i]), hn::Mul(c, hn::Set(d, y[i])));
    };
    auto low_u = along(0), high_u = low_u;
    auto low_v = across(0), high_v = low_v;
    for (std::size_t i = 1; i < count; ++i) {
      low_u = hn::Min(low_u, along(i)), high_u = hn::Max(high_u, along(i));
      low_v = hn::Min(low_v, across(i)), high_v = hn::Max(high_v, across(i));
    }
    auto sum = hn::Zero(d);
    for (std::size_t i = 0; i < count; ++i) {
      const auto to_end = hn::Min(hn::Sub(along(i), low_u), hn::Sub(high_u, along(i)));
      const auto to_side = hn::Min(hn::Sub(across(i), low_v), hn::Sub(high_v, across(i)));
      sum = hn::Add(sum, hn::Div(hn::Set(d, 1.0F), hn::Add(hn::Min(to_end, to_side), hn::Set(d, kOnSide))));
    }
    hn::StoreU(sum, d, closeness + k);
  }
}

}  // namespace waymark::detail::segmentation::WAYMARK_ISA
