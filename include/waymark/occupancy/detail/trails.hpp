#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <vector>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/tracking/track.hpp>

namespace waymark::detail {

/// The boxes that each track had while it counted as static. They are mapped as obstacles, and have to be
/// cleared if the object turns out to move.
class Trails {
 public:
  /// Returns the boxes to clear after this scan.
  WAYMARK_API const std::vector<OrientedBox>& update(const TrackingResult& objects);

 private:
  struct Trail {
    std::vector<OrientedBox> boxes;
    double last_observed = 0.0;  ///< s
    double last_tracked = 0.0;   ///< s, when the tracker last reported it, observed or not
    std::uint32_t observations = 0;
  };

  WAYMARK_API static void extend(Trail& trail, const OrientedBox& box, double time);
  WAYMARK_API static bool lies_on_a_moving_track(const Trail& trail, const TrackingResult& objects);

  std::map<std::uint64_t, Trail> trails_;  ///< by track id
  std::vector<OrientedBox> to_clear_;
};

}  // namespace waymark::detail

#if WAYMARK_DEFINES(occupancy)
#include <algorithm>
#include <iterator>

#include <waymark/tracking/detail/boxes.hpp>

namespace waymark::detail {

const std::vector<OrientedBox>& Trails::update(const TrackingResult& objects) {
  constexpr double kKeepLost = 2.0;  // s for which the trail of a lost track is kept
  to_clear_.clear();
  const auto clear = [this](Trail& trail) {
    to_clear_.insert(to_clear_.end(), trail.boxes.begin(), trail.boxes.end());
    trail.boxes.clear();
  };
  for (const Track& track : objects.tracks) {
    Trail& trail = trails_[track.id];
    trail.last_tracked = objects.time;
    trail.observations = track.sightings;
    if (track.moving) {
      clear(trail);
    } else if (track.unseen_for == 0.0) {
      extend(trail, track.box, objects.time);
    }
  }
  for (auto entry = trails_.begin(); entry != trails_.end();) {
    Trail& trail = entry->second;
    if (trail.last_tracked < objects.time && lies_on_a_moving_track(trail, objects)) clear(trail);
    entry = objects.time - trail.last_tracked > kKeepLost ? trails_.erase(entry) : std::next(entry);
  }
  return to_clear_;
}

void Trails::extend(Trail& trail, const OrientedBox& box, double time) {
  constexpr double kMinChange = 0.2;     // m that a box must move or grow to be stored again
  constexpr std::size_t kMaxBoxes = 64;  // With more, every second one is dropped.
  trail.last_observed = time;
  if (!trail.boxes.empty()) {
    const OrientedBox& last = trail.boxes.back();
    const Vector3 growth(box.length - last.length, box.width - last.width, box.height - last.height);
    if ((box.centre - last.centre).norm() + growth.norm() / 2.0 < kMinChange) return;
  }
  if (trail.boxes.size() == kMaxBoxes) {
    for (std::size_t i = 1; i < kMaxBoxes / 2; ++i) trail.boxes[i] = trail.boxes[2 * i];
    trail.boxes.resize(kMaxBoxes / 2);
  }
  trail.boxes.push_back(box);
}

/// A moving object often has short-lived tracks before the one that is confirmed as moving. They lie on that
/// one's path, extrapolated backwards.
bool Trails::lies_on_a_moving_track(const Trail& trail, const TrackingResult& objects) {
  constexpr std::uint32_t kMaxObservations = 10;  // With more, the object has shown that it is static.
  constexpr double kPathError = 0.7;              // m by which the path may differ from a straight line
  if (trail.boxes.empty() || trail.observations > kMaxObservations) return false;
  return std::any_of(objects.tracks.begin(), objects.tracks.end(), [&](const Track& track) {
    if (!track.moving) return false;
    OrientedBox then = track.box;
    then.centre.head<2>() -= (objects.time - trail.last_observed) * track.velocity;
    return BoxFrame(then).outside(trail.boxes.back().centre) < kPathError;
  });
}

}  // namespace waymark::detail
#endif
