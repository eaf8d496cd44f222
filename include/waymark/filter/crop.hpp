#pragma once

#include <cstddef>

#include <waymark/core/algebra.hpp>
#include <waymark/core/cloud_view.hpp>

namespace waymark {

// Each crop fills `out` with the points it keeps, in order and with all their fields, and returns how many
// points it dropped for not being finite. Bounds are inclusive and may be infinite. `out` keeps its memory,
// and may be the cloud itself.

/// Keeps the points in the axis-aligned box between the corners `low` and `high`.
std::size_t crop_box(CloudView cloud, const Vector3& low, const Vector3& high, Cloud& out);
std::size_t crop_box(CloudView cloud, const Vector3& low, const Vector3& high, Scan& out);

/// Keeps the points between `min_range` and `max_range` from `centre`.
std::size_t crop_range(CloudView cloud, const Vector3& centre, double min_range, double max_range,
                       Cloud& out);
std::size_t crop_range(CloudView cloud, const Vector3& centre, double min_range, double max_range, Scan& out);

}  // namespace waymark
