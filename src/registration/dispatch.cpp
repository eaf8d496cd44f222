#include <waymark/registration/detail/ndt_score.hpp>

#define WAYMARK_DISPATCH_FILE "registration/dispatch.cpp"
#include "core/dispatch.hpp"

WAYMARK_BEGIN_KERNELS
#include <waymark/registration/detail/ndt_score_kernel.hpp>
WAYMARK_END_KERNELS

#if WAYMARK_LAST_ISA
namespace waymark::detail {
WAYMARK_DISPATCH(score_chunk);
}  // namespace waymark::detail
#endif
