// The kernels of plane_fits.hpp. Included once for each instruction set: see core/detail/kernel.hpp.

// Each lane is one point of a leaf. Such points have much the same neighbours, so they search together.
namespace waymark::detail::WAYMARK_ISA {
namespace hn = WAYMARK_LANES;
using Tag = hn::CappedTag<float, PlaneFits::kLanes>;
using V = hn::Vec<Tag>;

WAYMARK_LANES_INLINE V splat(float value) { return hn::Set(Tag(), value); }

WAYMARK_LANES_INLINE V dot(V ax, V ay, V az, V bx, V by, V bz) {
  return hn::MulAdd(ax, bx, hn::MulAdd(ay, by, hn::Mul(az, bz)));
}

WAYMARK_LANES_INLINE V squared(V x, V y, V z) { return dot(x, y, z, x, y, z); }

/// Whether the box is within the squared `limit` of any lane. A lane whose limit is zero has stopped looking.
WAYMARK_LANES_INLINE bool reaches(const BoxNode& box, V x, V y, V z, V limit) {
  const auto gap = [&](V at, int axis) WAYMARK_LANES_LAMBDA {
    return hn::Sub(hn::Min(hn::Max(at, splat(box.low[axis])), splat(box.high[axis])), at);
  };
  const auto within = hn::Le(squared(gap(x, 0), gap(y, 1), gap(z, 2)), limit);
  return !hn::AllFalse(Tag(), hn::And(within, hn::Gt(limit, splat(0.0F))));
}

/// Appends a leaf's points that are within `limit` of any lane to `list`, and their squared distances to
/// `distances`. Returns how many.
WAYMARK_LANES_INLINE std::size_t collect(const PlaneFits& job, const BoxNode& leaf, V x, V y, V z, V limit,
                                         std::uint32_t* list, float* distances) {
  const float *xs = job.position[0], *ys = job.position[1], *zs = job.position[2];
  std::size_t count = 0;
  for (std::uint32_t j = leaf.first, last = leaf.last; j < last; ++j) {
    const V distance = squared(hn::Sub(splat(xs[j]), x), hn::Sub(splat(ys[j]), y), hn::Sub(splat(zs[j]), z));
    hn::Store(distance, Tag(), distances + count * PlaneFits::kLanes);
    list[count] = j;
    count += static_cast<std::size_t>(!hn::AllFalse(Tag(), hn::Le(distance, limit)));
  }
  return count;
}

/// Sorts distances, two at a time, into each lane's k least, and returns the largest of those.
WAYMARK_LANES_INLINE V keep_least(float* distances, std::size_t count, V limit, float* least, std::size_t k) {
  constexpr std::size_t kStep = PlaneFits::kLanes;
  hn::Store(limit, Tag(), distances + count * kStep);  // Fills up the last pair, and changes nothing.
  for (std::size_t i = 0; i < count; i += 2) {
    V one = hn::Load(Tag(), distances + i * kStep), other = hn::Load(Tag(), distances + (i + 1) * kStep);
    for (float* rank = least; rank != least + k * kStep; rank += kStep) {
      const V held = hn::Load(Tag(), rank), lower = hn::Min(held, one);
      limit = hn::Min(lower, other);
      hn::Store(limit, Tag(), rank);
      one = hn::Max(held, one), other = hn::Max(lower, other);
    }
  }
  return limit;
}

/// Lists the points that may be neighbours, from `home` outwards, and shrinks `limit` to the k-th distance.
WAYMARK_LANES_INLINE std::size_t search(const PlaneFits& job, std::uint32_t home, V x, V y, V z, V& limit) {
  alignas(64) float least[PlaneFits::kMaxNeighbours * PlaneFits::kLanes];
  for (std::size_t k = 0; k < job.neighbours; ++k) hn::Store(limit, Tag(), least + k * PlaneFits::kLanes);
  alignas(64) float distances[(PlaneFits::kLeafSize + 1) * PlaneFits::kLanes];
  std::uint32_t stack[PlaneFits::kMaxDepth + 2];
  std::size_t pending = 0, found = 0;
  stack[pending++] = home;
  for (std::uint32_t searched = home; pending > 0 || searched != 0;) {
    if (pending == 0) {
      stack[pending++] = searched % 2 == 1 ? searched + 1 : searched - 1;
      searched = job.nodes[searched].parent;
    }
    const std::uint32_t index = stack[--pending];
    const BoxNode& node = job.nodes[index];
    if (!reaches(node, x, y, z, limit)) continue;
    if (node.child != 0) {
      const std::uint32_t nearer = node.first < job.nodes[home].first ? 1 : 0;
      stack[pending++] = node.child + 1 - nearer;
      stack[pending++] = node.child + nearer;
    } else {
      const std::size_t count = collect(job, node, x, y, z, limit, job.candidates + found, distances);
      found += count;
      if (job.neighbours > 0) limit = keep_least(distances, count, limit, least, job.neighbours);
    }
  }
  return found;
}

/// Scales a symmetric matrix to a trace of one, and returns the trace that it had.
WAYMARK_LANES_INLINE V rescale(V& xx, V& xy, V& xz, V& yy, V& yz, V& zz) {
  const V trace = hn::Add(xx, hn::Add(yy, zz));
  const V scale = hn::Div(splat(1.0F), trace);
  for (V* entry : {&xx, &xy, &xz, &yy, &yz, &zz}) *entry = hn::Mul(*entry, scale);
  return trace;
}

/// The least eigenvector of a scatter matrix is the greatest of its adjugate, which squaring brings out.
WAYMARK_LANES_INLINE void store_normal(const PlaneFits& job, std::size_t at, V xx, V xy, V xz, V yy, V yz,
                                       V zz) {
  constexpr int kSquarings = 8;         // The 256th power tells eigenvalues apart that differ by 3 %.
  constexpr float kMinBreadth = 2e-6F;  // Less variance across a line than this share is rounding.
  rescale(xx, xy, xz, yy, yz, zz);
  const auto cofactor = [](V p, V q, V r, V s)
                            WAYMARK_LANES_LAMBDA { return hn::NegMulAdd(r, s, hn::Mul(p, q)); };
  V a = cofactor(yy, zz, yz, yz), b = cofactor(xz, yz, xy, zz), c = cofactor(xy, yz, xz, yy);
  V d = cofactor(xx, zz, xz, xz), e = cofactor(xy, xz, xx, yz), f = cofactor(xx, yy, xy, xy);
  const auto is_plane = hn::Gt(rescale(a, b, c, d, e, f), splat(kMinBreadth));
  for (int i = 0; i < kSquarings; ++i) {
    xx = squared(a, b, c), xy = dot(a, b, c, b, d, e), xz = dot(a, b, c, c, e, f);
    yy = squared(b, d, e), yz = dot(b, d, e, c, e, f), zz = squared(c, e, f);
    a = xx, b = xy, c = xz, d = yy, e = yz, f = zz;
    if (i % 4 == 3) rescale(a, b, c, d, e, f);
  }
  const auto first = hn::Ge(a, hn::Max(d, f));
  const auto second = hn::Ge(d, f);
  const auto pick = [&](V p, V q, V r) WAYMARK_LANES_LAMBDA {
    return hn::IfThenElse(first, p, hn::IfThenElse(second, q, r));
  };
  const V x = pick(a, b, c), y = pick(b, d, e), z = pick(c, e, f);
  const V scale = hn::IfThenElse(is_plane, hn::Div(splat(1.0F), hn::Sqrt(squared(x, y, z))), splat(NAN));
  hn::StoreU(hn::Mul(x, scale), Tag(), job.normal[0] + at);
  hn::StoreU(hn::Mul(y, scale), Tag(), job.normal[1] + at);
  hn::StoreU(hn::Mul(z, scale), Tag(), job.normal[2] + at);
}

WAYMARK_LANES_INLINE void fit_lanes(const PlaneFits& job, std::uint32_t home, std::size_t at) {
  const float *xs = job.position[0], *ys = job.position[1], *zs = job.position[2];
  const V x = hn::LoadU(Tag(), xs + at), y = hn::LoadU(Tag(), ys + at), z = hn::LoadU(Tag(), zs + at);
  V limit = hn::IfThenElseZero(hn::FirstN(Tag(), job.nodes[home].last - at), splat(job.squared_radius));
  const std::size_t found = search(job, home, x, y, z, limit);

  V n = splat(0.0F), sx = n, sy = n, sz = n, xx = n, xy = n, xz = n, yy = n, yz = n, zz = n;
  for (std::size_t i = 0; i < found; ++i) {
    const std::size_t j = job.candidates[i];
    V dx = hn::Sub(splat(xs[j]), x), dy = hn::Sub(splat(ys[j]), y), dz = hn::Sub(splat(zs[j]), z);
    const auto inside = hn::Le(squared(dx, dy, dz), limit);
    dx = hn::IfThenElseZero(inside, dx), dy = hn::IfThenElseZero(inside, dy),
    dz = hn::IfThenElseZero(inside, dz);
    n = hn::Add(n, hn::IfThenElseZero(inside, splat(1.0F)));
    sx = hn::Add(sx, dx), sy = hn::Add(sy, dy), sz = hn::Add(sz, dz);
    xx = hn::MulAdd(dx, dx, xx), xy = hn::MulAdd(dx, dy, xy), xz = hn::MulAdd(dx, dz, xz);
    yy = hn::MulAdd(dy, dy, yy), yz = hn::MulAdd(dy, dz, yz), zz = hn::MulAdd(dz, dz, zz);
  }
  const V mx = hn::Div(sx, n), my = hn::Div(sy, n), mz = hn::Div(sz, n);
  store_normal(job, at, hn::NegMulAdd(mx, sx, xx), hn::NegMulAdd(mx, sy, xy), hn::NegMulAdd(mx, sz, xz),
               hn::NegMulAdd(my, sy, yy), hn::NegMulAdd(my, sz, yz), hn::NegMulAdd(mz, sz, zz));
}

/// Leaves go in the order of their points, so that each overwrites what the spare lanes of the last one left.
inline void fit_subtree(const PlaneFits& job, std::uint32_t index) {
  const BoxNode& node = job.nodes[index];
  if (node.child == 0) {
    for (std::size_t at = node.first; at < node.last; at += hn::Lanes(Tag())) fit_lanes(job, index, at);
  } else {
    fit_subtree(job, node.child);
    fit_subtree(job, node.child + 1);
  }
}

inline void fit_planes(const PlaneFits& job) { fit_subtree(job, 0); }

}  // namespace waymark::detail::WAYMARK_ISA
