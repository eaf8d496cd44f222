#include <waymark/ground/detail/places.hpp>

#define WAYMARK_DISPATCH_FILE "ground/dispatch.cpp"
#include "core/dispatch.hpp"

WAYMARK_BEGIN_KERNELS
#include <waymark/ground/detail/places_kernel.hpp>
WAYMARK_END_KERNELS

#if WAYMARK_LAST_ISA
namespace waymark::detail::ground {
WAYMARK_DISPATCH(locate);
WAYMARK_DISPATCH(subtract_terrain);
WAYMARK_DISPATCH(select_between);
WAYMARK_DISPATCH(classify);
}  // namespace waymark::detail::ground
#endif
