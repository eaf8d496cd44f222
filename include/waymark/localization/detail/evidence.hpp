#pragma once

#include <optional>

#include <waymark/localization/detail/window.hpp>
#include <waymark/localization/factor.hpp>
#include <waymark/matching/cluster_match.hpp>

namespace waymark::detail {

/// The most certain `limit` sightings of a match, evenly from each kind. A match without usable pairs counts
/// as a measurement of the pose. Throws if a pair points outside the scan or the map.
Evidence evidence_of(const LandmarkMatch& match, const Sightings& sightings, const LandmarkMap& map,
                     std::size_t limit);

/// A user's factor on the pose `pose * offset`, by central differences. Nothing if it is not finite.
std::optional<PoseMeasurement> linearize(const PoseFactor& factor, const Pose2& pose, const Pose2& offset);

/// The sensor's z, from the ground under the nearest landmarks. Nothing if none has an elevation.
std::optional<double> sensor_height(const Evidence& evidence, const LandmarkMap& map);

}  // namespace waymark::detail
