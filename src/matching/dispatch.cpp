#include <waymark/matching/detail/votes.hpp>

#define WAYMARK_DISPATCH_FILE "matching/dispatch.cpp"
#include "core/dispatch.hpp"

WAYMARK_BEGIN_KERNELS
#include <waymark/matching/detail/votes_kernel.hpp>
WAYMARK_END_KERNELS

#if WAYMARK_LAST_ISA
namespace waymark::detail {
WAYMARK_DISPATCH(sum_votes);
WAYMARK_DISPATCH(find_most_votes);
}  // namespace waymark::detail
#endif
