#include "core/simd.hpp"
#include "tracking/nearest.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tracking/nearest_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace waymark::detail::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

float mean_squared_gap_kernel(const Shape& from, const Shape& to, float dx, float dy, float dz, float cap) {
  const hn::CappedTag<float, 16> d;
  const auto height_weight = hn::Set(d, 0.05F);
  auto sum = hn::Zero(d);
  for (std::size_t i = 0; i < from.probes(); i += hn::Lanes(d)) {
    const auto x = hn::Add(hn::LoadU(d, from.x + i), hn::Set(d, dx));
    const auto y = hn::Add(hn::LoadU(d, from.y + i), hn::Set(d, dy));
    const auto z = hn::Add(hn::LoadU(d, from.z + i), hn::Set(d, dz));
    auto least = hn::Set(d, cap);
    for (std::size_t j = 0; j < to.size; ++j) {
      const auto ex = hn::Sub(x, hn::Set(d, to.x[j]));
      const auto ey = hn::Sub(y, hn::Set(d, to.y[j]));
      const auto ez = hn::Sub(z, hn::Set(d, to.z[j]));
      least = hn::Min(least, hn::MulAdd(ex, ex, hn::MulAdd(ey, ey, hn::Mul(hn::Mul(ez, ez), height_weight))));
    }
    sum = hn::Add(sum, hn::IfThenElseZero(hn::FirstN(d, from.probes() - i), least));
  }
  return hn::GetLane(hn::SumOfLanes(d, sum)) / static_cast<float>(from.probes());
}

}  // namespace waymark::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace waymark::detail {

HWY_EXPORT(mean_squared_gap_kernel);

float mean_squared_gap(const Shape& from, const Shape& to, float dx, float dy, float dz, float cap) {
  return HWY_DYNAMIC_DISPATCH(mean_squared_gap_kernel)(from, to, dx, dy, dz, cap);
}

}  // namespace waymark::detail
#endif
