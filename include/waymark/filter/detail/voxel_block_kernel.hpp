// The kernels of voxel_block.hpp. Included once for each instruction set: see core/detail/kernel.hpp.

namespace waymark::detail::WAYMARK_ISA {
namespace hn = WAYMARK_LANES;

inline bool classify_voxels(const VoxelLimits& given, VoxelBlock& block) {
  const hn::CappedTag<float, VoxelBlock::kLanes> d;
  const hn::RebindToSigned<decltype(d)> whole;
  const VoxelLimits limits = given;  // Local copies cannot alias the columns.
  const std::size_t size = block.size;
  auto detours = hn::Zero(whole);
  for (std::size_t i = 0; i < size; i += hn::Lanes(d)) {
    auto extent = hn::Zero(d);
    auto squared = hn::Zero(d);
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const auto value = hn::LoadU(d, &block.position[axis][i]);
      const auto offset = hn::Sub(value, hn::Set(d, limits.centre[axis]));
      extent = hn::Add(extent, hn::Abs(value));
      squared = hn::MulAdd(offset, offset, squared);
    }
    const auto near = hn::Lt(extent, hn::Set(d, limits.reach));
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const auto value = hn::IfThenElseZero(near, hn::LoadU(d, &block.position[axis][i]));
      const auto cell = hn::Floor(hn::Mul(value, hn::Set(d, limits.per_metre)));
      hn::StoreU(hn::ConvertTo(whole, cell), whole, &block.cell[axis][i]);
    }
    const auto outside = hn::RebindMask(whole, hn::Gt(squared, hn::Set(d, limits.squared_range)));
    const auto route = hn::IfThenElse(hn::RebindMask(whole, near),
                                      hn::IfThenElseZero(outside, hn::Set(whole, VoxelBlock::kOutOfRange)),
                                      hn::Set(whole, VoxelBlock::kInDoubles));
    hn::StoreU(route, whole, &block.route[i]);
    detours = hn::Or(detours, hn::IfThenElseZero(hn::FirstN(whole, size - i), route));
  }
  return hn::AllTrue(whole, hn::Eq(detours, hn::Zero(whole)));
}

inline void mark_voxel_runs(VoxelBlock& block) {
  const hn::CappedTag<std::int32_t, VoxelBlock::kLanes> d;
  const std::size_t size = block.size;
  for (std::size_t i = 0; i < size; i += hn::Lanes(d)) {
    auto change = hn::Zero(d);
    for (const auto& cells : block.cell)
      change = hn::Or(change, hn::Xor(hn::LoadU(d, &cells[i]), hn::LoadU(d, &cells[i + 1])));
    hn::StoreU(hn::IfThenZeroElse(hn::Eq(change, hn::Zero(d)), hn::Set(d, 1)), d, &block.ends_run[i]);
  }
  if (size > 0) block.ends_run[size - 1] = 1;
}

}  // namespace waymark::detail::WAYMARK_ISA
