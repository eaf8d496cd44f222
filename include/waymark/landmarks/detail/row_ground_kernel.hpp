// The kernels of row_ground.hpp. Included once for each instruction set: see core/detail/kernel.hpp.

namespace waymark::detail::WAYMARK_ISA {
namespace hn = WAYMARK_LANES;

inline std::size_t follow_ground(const float* pixels, std::size_t columns, float clearance,
                                 const RowArrays& row, std::int32_t* standing) {
  constexpr float kSlope = 0.1F;     // the steepest rise of the ground against the vehicle's plane
  constexpr float kBlindRun = 5.0F;  // m: behind an obstacle, the ground is allowed the rise of this far
  constexpr float kLeastRun = 1.0F;  // m between ground points, so that the ground does not creep up walls
  const hn::CappedTag<float, kRowPadding> d;
  const hn::RebindToSigned<decltype(d)> whole;
  const RowArrays out = row;
  std::size_t count = 0;
  for (std::size_t c = 0; c < columns; c += hn::Lanes(d)) {
    float last_pixels[4 * kRowPadding];
    const float* from = pixels + 4 * c;
    if (c + hn::Lanes(d) > columns) {
      std::memset(last_pixels, 0xFF, sizeof last_pixels);
      from = static_cast<const float*>(std::memcpy(last_pixels, from, 4 * sizeof(float) * (columns - c)));
    }
    decltype(hn::Zero(d)) x, y, z, index;
    hn::LoadInterleaved4(d, from, x, y, z, index);
    const auto empty = hn::RebindMask(d, hn::Eq(hn::BitCast(whole, index), hn::Set(whole, -1)));
    const auto range = hn::Sqrt(hn::MulAdd(x, x, hn::Mul(y, y)));
    const auto ground_range = hn::LoadU(d, out.ground_range + c);
    const auto ground_z = hn::LoadU(d, out.ground_z + c);
    const auto run = hn::Sub(range, ground_range);
    const auto rise = hn::Sub(z, ground_z);
    const auto gentle =
        hn::And(hn::Lt(rise, hn::Mul(hn::Set(d, kSlope), hn::Min(run, hn::Set(d, kBlindRun)))),
                hn::Gt(rise, hn::Mul(hn::Set(d, -kSlope), run)));
    const auto is_ground = hn::AndNot(empty, hn::And(gentle, hn::Gt(run, hn::Set(d, kLeastRun))));
    const auto height = hn::IfThenZeroElse(hn::Or(is_ground, empty), rise);
    hn::StoreU(hn::IfThenElse(is_ground, range, ground_range), d, out.ground_range + c);
    hn::StoreU(hn::IfThenElse(is_ground, z, ground_z), d, out.ground_z + c);
    hn::StoreU(hn::IfThenElse(empty, hn::Set(d, INFINITY), range), d, out.range + c);
    hn::StoreU(height, d, out.height + c);
  }
  // Highway 1.0's CompressStore is slower than this.
  for (std::size_t c = 0; c < columns; ++c) {
    standing[count] = static_cast<std::int32_t>(c);
    count += static_cast<std::size_t>(out.height[c] > clearance);
  }
  return count;
}

}  // namespace waymark::detail::WAYMARK_ISA
