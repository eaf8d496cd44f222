// The kernels of point_motion.hpp. Included once for each instruction set: see core/detail/kernel.hpp.

namespace waymark::detail::WAYMARK_ISA {
namespace hn = WAYMARK_LANES;

/// The motion's series to third order: p + t d + t^2/2 w x d + t^3/6 w x (w x d), with d = v + w x p.
/// At 1 rad/s, 0.1 s and 100 m it is off by 0.4 mm.
template <class D>
WAYMARK_LANES_INLINE void move_lanes(D d, const SensorMotion& motion, const float* time, float* xs, float* ys,
                                     float* zs) {
  using Lanes = hn::Vec<D>;
  const Lanes wx = hn::Set(d, motion.angular[0]), wy = hn::Set(d, motion.angular[1]),
              wz = hn::Set(d, motion.angular[2]);
  const auto cross = [](Lanes a, Lanes b, Lanes c, Lanes e)
                         WAYMARK_LANES_LAMBDA { return hn::NegMulAdd(c, e, hn::Mul(a, b)); };
  const Lanes x = hn::LoadU(d, xs), y = hn::LoadU(d, ys), z = hn::LoadU(d, zs), t = hn::LoadU(d, time);
  const Lanes dx = hn::Add(hn::Set(d, motion.linear[0]), cross(wy, z, wz, y));
  const Lanes dy = hn::Add(hn::Set(d, motion.linear[1]), cross(wz, x, wx, z));
  const Lanes dz = hn::Add(hn::Set(d, motion.linear[2]), cross(wx, y, wy, x));
  const Lanes ex = cross(wy, dz, wz, dy), ey = cross(wz, dx, wx, dz), ez = cross(wx, dy, wy, dx);
  const Lanes half = hn::Mul(t, hn::Set(d, 0.5F)), third = hn::Mul(t, hn::Set(d, 1.0F / 3.0F));
  const auto series = [&](Lanes at, Lanes first, Lanes second, Lanes last) WAYMARK_LANES_LAMBDA {
    return hn::MulAdd(t, hn::MulAdd(half, hn::MulAdd(third, last, second), first), at);
  };
  hn::StoreU(series(x, dx, ex, cross(wy, ez, wz, ey)), d, xs);
  hn::StoreU(series(y, dy, ey, cross(wz, ex, wx, ez)), d, ys);
  hn::StoreU(series(z, dz, ez, cross(wx, ey, wy, ex)), d, zs);
}

inline void move_points(const SensorMotion& given, const float* time, std::size_t count, float* x, float* y,
                        float* z) {
  const SensorMotion motion = given;  // A local copy cannot alias the arrays.
  const hn::CappedTag<float, 16> d;
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= count; i += hn::Lanes(d)) move_lanes(d, motion, time + i, x + i, y + i, z + i);
  for (; i < count; ++i) move_lanes(hn::CappedTag<float, 1>(), motion, time + i, x + i, y + i, z + i);
}

}  // namespace waymark::detail::WAYMARK_ISA
