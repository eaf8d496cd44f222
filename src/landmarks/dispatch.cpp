#include <waymark/landmarks/detail/row_ground.hpp>

#define WAYMARK_DISPATCH_FILE "landmarks/dispatch.cpp"
#include "core/dispatch.hpp"

WAYMARK_BEGIN_KERNELS
#include <waymark/landmarks/detail/row_ground_kernel.hpp>
WAYMARK_END_KERNELS

#if WAYMARK_LAST_ISA
namespace waymark::detail {
WAYMARK_DISPATCH(follow_ground);
}  // namespace waymark::detail
#endif
