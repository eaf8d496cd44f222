#include <waymark/filter/detail/beam_gaps.hpp>
#include <waymark/filter/detail/plane_fits.hpp>
#include <waymark/filter/detail/point_motion.hpp>
#include <waymark/filter/detail/polar.hpp>
#include <waymark/filter/detail/voxel_block.hpp>

#define WAYMARK_DISPATCH_FILE "filter/dispatch.cpp"
#include "core/dispatch.hpp"

WAYMARK_BEGIN_KERNELS
#include <waymark/filter/detail/beam_gaps_kernel.hpp>
#include <waymark/filter/detail/plane_fits_kernel.hpp>
#include <waymark/filter/detail/point_motion_kernel.hpp>
#include <waymark/filter/detail/polar_kernel.hpp>
#include <waymark/filter/detail/voxel_block_kernel.hpp>
WAYMARK_END_KERNELS

#if WAYMARK_LAST_ISA
namespace waymark::detail {
WAYMARK_DISPATCH(close_beam_gaps);
WAYMARK_DISPATCH(fit_planes);
WAYMARK_DISPATCH(move_points);
WAYMARK_DISPATCH(to_polar);
WAYMARK_DISPATCH(classify_voxels);
WAYMARK_DISPATCH(mark_voxel_runs);
}  // namespace waymark::detail
#endif
