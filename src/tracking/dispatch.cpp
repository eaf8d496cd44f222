#include <waymark/tracking/detail/chamfer.hpp>

#define WAYMARK_DISPATCH_FILE "tracking/dispatch.cpp"
#include "core/dispatch.hpp"

WAYMARK_BEGIN_KERNELS
#include <waymark/tracking/detail/chamfer_kernel.hpp>
WAYMARK_END_KERNELS

#if WAYMARK_LAST_ISA
namespace waymark::detail {
WAYMARK_DISPATCH(chamfer_distance);
}  // namespace waymark::detail
#endif
