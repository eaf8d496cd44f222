// The kernels of polar.hpp. Included once for each instruction set: see core/detail/kernel.hpp.

namespace waymark::detail::WAYMARK_ISA {
namespace hn = WAYMARK_LANES;

/// atan2 to within 2e-5 rad, from a polynomial over one octant.
template <class D, class V>
WAYMARK_LANES_INLINE V bearing(D d, V y, V x) {
  const V ax = hn::Abs(x);
  const V ay = hn::Abs(y);
  const V t = hn::Div(hn::Min(ax, ay), hn::Max(ax, ay));
  const V s = hn::Mul(t, t);
  V angle = hn::Set(d, 0.0208351F);
  for (const float term : {-0.0851330F, 0.1801410F, -0.3302995F, 0.9998660F})
    angle = hn::MulAdd(angle, s, hn::Set(d, term));
  angle = hn::Mul(angle, t);
  angle = hn::IfThenElse(hn::Lt(ax, ay), hn::Sub(hn::Set(d, 1.5707964F), angle), angle);
  angle = hn::IfThenElse(hn::Lt(x, hn::Zero(d)), hn::Sub(hn::Set(d, 3.1415927F), angle), angle);
  return hn::CopySign(angle, y);
}

inline std::size_t to_polar(const float* xs, const float* ys, const float* zs, std::size_t count,
                            float min_range, float* slope, std::uint16_t* azimuth) {
  constexpr float kMaxRange = 1e4F;  // No LiDAR sees this far, and sums of squares stay finite.
  const hn::CappedTag<float, kPolarPadding> d;
  const hn::Rebind<std::uint16_t, decltype(d)> narrow;
  std::size_t broken = 0;
  for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
    const auto x = hn::LoadU(d, xs + i);
    const auto y = hn::LoadU(d, ys + i);
    const auto z = hn::LoadU(d, zs + i);
    const auto reach = hn::Sqrt(hn::MulAdd(x, x, hn::Mul(y, y)));
    const auto usable = hn::And(hn::Ge(reach, hn::Set(d, min_range)),
                                hn::Lt(hn::Add(reach, hn::Abs(z)), hn::Set(d, kMaxRange)));
    const auto turn = hn::MulAdd(bearing(d, y, x), hn::Set(d, 65535.0F / 6.2831855F), hn::Set(d, 32767.5F));
    hn::StoreU(hn::IfThenElse(usable, hn::Div(z, reach), hn::Set(d, NAN)), d, slope + i);
    hn::StoreU(hn::DemoteTo(narrow, hn::NearestInt(hn::IfThenElseZero(usable, turn))), narrow, azimuth + i);
    const auto finite = hn::And(hn::IsFinite(x), hn::And(hn::IsFinite(y), hn::IsFinite(z)));
    broken += hn::CountTrue(d, hn::AndNot(finite, hn::FirstN(d, count - i)));
  }
  return broken;
}

}  // namespace waymark::detail::WAYMARK_ISA
