#pragma once

#include <waymark/segmentation/clusters.hpp>
#include <waymark/segmentation/detail/selection.hpp>

namespace waymark::detail {

/// Sets the centre and box of the cluster whose points are `members` of `points`; there is at least one, and
/// kKernelPadding values after the last can be read.
void fit_box(const Selection& points, IndexRange members, Cluster& cluster);

}  // namespace waymark::detail
