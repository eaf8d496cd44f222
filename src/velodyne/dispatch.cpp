#include <waymark/velodyne/detail/block.hpp>

#define WAYMARK_DISPATCH_FILE "velodyne/dispatch.cpp"
#include "core/dispatch.hpp"

WAYMARK_BEGIN_KERNELS
#include <waymark/velodyne/detail/block_kernel.hpp>
WAYMARK_END_KERNELS

#if WAYMARK_LAST_ISA
namespace waymark::velodyne::decoding {
WAYMARK_DISPATCH(project_block);
}  // namespace waymark::velodyne::decoding
#endif
