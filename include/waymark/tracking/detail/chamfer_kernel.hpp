// The kernels of chamfer.hpp. Included once for each instruction set: see core/detail/kernel.hpp.

namespace waymark::detail::WAYMARK_ISA {
namespace hn = WAYMARK_LANES;

/// |p - q|^2 is |p|^2 + |q|^2 - 2 p q, which leaves three operations for each pair. Points lie around zero,
/// so little is lost to rounding.
inline float chamfer_distance(const ObjectPoints& from, const ObjectPoints& to, float dx, float dy, float dz,
                              float cap) {
  constexpr float kHeightWeight = 0.05F;
  const hn::CappedTag<float, 16> d;
  using Lanes = hn::Vec<decltype(d)>;
  const auto squared = [&](Lanes x, Lanes y, Lanes z) WAYMARK_LANES_LAMBDA {
    return hn::MulAdd(x, x, hn::MulAdd(y, y, hn::Mul(hn::Mul(z, z), hn::Set(d, kHeightWeight))));
  };
  float lengths[ObjectPoints::kCapacity];
  for (std::size_t j = 0; j < to.size; j += hn::Lanes(d))
    hn::StoreU(squared(hn::LoadU(d, to.x + j), hn::LoadU(d, to.y + j), hn::LoadU(d, to.z + j)), d,
               lengths + j);

  // Two vectors of queries at a time share the loads of the other set.
  const auto moved = [&](const float* values, float shift, float scale = 1.0F) WAYMARK_LANES_LAMBDA {
    return hn::Mul(hn::Add(hn::LoadU(d, values), hn::Set(d, shift)), hn::Set(d, scale));
  };
  const auto gaps = [&](std::size_t i, Lanes least) WAYMARK_LANES_LAMBDA {
    const Lanes own = squared(moved(from.x + i, dx), moved(from.y + i, dy), moved(from.z + i, dz));
    const Lanes gap = hn::Min(hn::Max(hn::Add(own, least), hn::Zero(d)), hn::Set(d, cap));
    return hn::IfThenElseZero(hn::FirstN(d, i < from.queries() ? from.queries() - i : 0), gap);
  };
  Lanes sum = hn::Zero(d);
  for (std::size_t a = 0; a < from.queries(); a += 2 * hn::Lanes(d)) {
    const std::size_t b = a + hn::Lanes(d);
    const Lanes ax = moved(from.x + a, dx, 2.0F), bx = moved(from.x + b, dx, 2.0F);
    const Lanes ay = moved(from.y + a, dy, 2.0F), by = moved(from.y + b, dy, 2.0F);
    const Lanes az = moved(from.z + a, dz, 2.0F * kHeightWeight),
                bz = moved(from.z + b, dz, 2.0F * kHeightWeight);
    Lanes least_a = hn::Set(d, std::numeric_limits<float>::max()), least_b = least_a;
    for (std::size_t j = 0; j < to.size; ++j) {
      const Lanes x = hn::Set(d, to.x[j]), y = hn::Set(d, to.y[j]), z = hn::Set(d, to.z[j]);
      const Lanes length = hn::Set(d, lengths[j]);
      least_a = hn::Min(least_a, hn::NegMulAdd(ax, x, hn::NegMulAdd(ay, y, hn::NegMulAdd(az, z, length))));
      least_b = hn::Min(least_b, hn::NegMulAdd(bx, x, hn::NegMulAdd(by, y, hn::NegMulAdd(bz, z, length))));
    }
    sum = hn::Add(sum, hn::Add(gaps(a, least_a), gaps(b, least_b)));
  }
  return hn::GetLane(hn::SumOfLanes(d, sum)) / static_cast<float>(from.queries());
}

}  // namespace waymark::detail::WAYMARK_ISA
