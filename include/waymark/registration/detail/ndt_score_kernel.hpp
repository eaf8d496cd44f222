// The kernels of ndt_score.hpp. Included once for each instruction set: see core/detail/kernel.hpp.

namespace waymark::detail::WAYMARK_ISA {
namespace hn = WAYMARK_LANES;

template <class V>
WAYMARK_LANES_INLINE V dot3(V ax, V ay, V az, V bx, V by, V bz) {
  return hn::MulAdd(ax, bx, hn::MulAdd(ay, by, hn::Mul(az, bz)));
}

/// a b - c d: one coordinate of a cross product.
template <class V>
WAYMARK_LANES_INLINE V minor2(V a, V b, V c, V d) {
  return hn::NegMulAdd(c, d, hn::Mul(a, b));
}

inline NdtSums score_chunk(const NdtChunk& chunk, const NdtMotion& motion) {
  constexpr std::size_t kMostLanes = 8;
  constexpr std::size_t kTerms = 28;
  const hn::CappedTag<float, kMostLanes> d;
  using V = hn::Vec<decltype(d)>;
  alignas(64) float totals[kTerms][kMostLanes] = {};
  const auto& r = motion.rotation;
  const V one = hn::Set(d, 1.0F);
  for (std::size_t i = 0; i < kNdtChunkSize; i += hn::Lanes(d)) {
    const auto load = [&](const NdtChunk::Column& column)
                          WAYMARK_LANES_LAMBDA { return hn::LoadU(d, &column[i]); };
    const auto turned = [&](std::size_t row) WAYMARK_LANES_LAMBDA {
      return dot3(hn::Set(d, r[3 * row]), hn::Set(d, r[3 * row + 1]), hn::Set(d, r[3 * row + 2]),
                  load(chunk.point[0]), load(chunk.point[1]), load(chunk.point[2]));
    };
    const auto error = [&](V arm, std::size_t axis) WAYMARK_LANES_LAMBDA {
      return hn::Sub(hn::Add(arm, hn::Set(d, motion.translation[axis])), load(chunk.mean[axis]));
    };
    std::size_t term = 0;
    const auto add = [&](V weight, auto... values) WAYMARK_LANES_LAMBDA {
      ((hn::Store(hn::MulAdd(weight, values, hn::Load(d, totals[term])), d, totals[term]), ++term), ...);
    };
    const V x = turned(0), y = turned(1), z = turned(2);
    const V ex = error(x, 0), ey = error(y, 1), ez = error(z, 2);
    const V xx = load(chunk.information[0]), xy = load(chunk.information[1]), xz = load(chunk.information[2]);
    const V yy = load(chunk.information[3]), yz = load(chunk.information[4]), zz = load(chunk.information[5]);
    const V fx = dot3(xx, xy, xz, ex, ey, ez), fy = dot3(xy, yy, yz, ex, ey, ez);
    const V fz = dot3(xz, yz, zz, ex, ey, ez);
    const V distance = hn::Abs(dot3(ex, ey, ez, fx, fy, fz));
    const V damping = hn::Div(one, hn::MulAdd(distance, hn::Set(d, 1.0F / kNdtKernelWidth), one));
    const V weight = hn::Mul(damping, damping);
    add(damping, hn::Mul(distance, hn::Set(d, 0.5F)));
    add(weight, fx, fy, fz, minor2(y, fz, z, fy), minor2(z, fx, x, fz), minor2(x, fy, y, fx));

    // Rows a, b, c couple a shift along x, y, z to the turn: the arm crossed with a row of the information.
    const V a0 = minor2(y, xz, z, xy), a1 = minor2(z, xx, x, xz), a2 = minor2(x, xy, y, xx);
    const V b0 = minor2(y, yz, z, yy), b1 = minor2(z, xy, x, yz), b2 = minor2(x, yy, y, xy);
    const V c0 = minor2(y, zz, z, yz), c1 = minor2(z, xz, x, zz), c2 = minor2(x, yz, y, xz);
    add(weight, xx, xy, xz, a0, a1, a2, yy, yz, b0, b1, b2, zz, c0, c1, c2);
    add(weight, minor2(y, c0, z, b0), minor2(y, c1, z, b1), minor2(y, c2, z, b2), minor2(z, a1, x, c1),
        minor2(z, a2, x, c2), minor2(x, b2, y, a2));
  }
  std::size_t term = 0;
  const auto next = [&]() WAYMARK_LANES_LAMBDA {
    return hn::GetLane(hn::SumOfLanes(d, hn::Load(d, totals[term++])));
  };
  NdtSums out{};
  out.cost = next();
  for (float& value : out.gradient) value = next();
  for (float& value : out.hessian) value = next();
  return out;
}

}  // namespace waymark::detail::WAYMARK_ISA
