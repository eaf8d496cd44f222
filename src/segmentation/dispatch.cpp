#include <waymark/segmentation/detail/point_loops.hpp>

#define WAYMARK_DISPATCH_FILE "segmentation/dispatch.cpp"
#include "core/dispatch.hpp"

WAYMARK_BEGIN_KERNELS
#include <waymark/segmentation/detail/point_loops_kernel.hpp>
WAYMARK_END_KERNELS

#if WAYMARK_LAST_ISA
namespace waymark::detail::segmentation {
WAYMARK_DISPATCH(keep_points);
WAYMARK_DISPATCH(find_runs);
WAYMARK_DISPATCH(measure_extent);
WAYMARK_DISPATCH(rate_headings);
}  // namespace waymark::detail::segmentation
#endif
