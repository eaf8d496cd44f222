#pragma once

#include <algorithm>
#include <cstdint>
#include <iterator>
#include <map>
#include <vector>

#include <waymark/tracking/detail/boxes.hpp>
#include <waymark/tracking/track.hpp>

namespace waymark::detail {

/// Remembers where objects were while they seemed to stand, until they turn out to move.
class Trails {
 public:
  /// The boxes that the movers of this scan have left behind.
  const std::vector<OrientedBox>& update(const TrackingResult& objects) {
    left_.clear();
    for (const Track& track : objects.tracks) {
      Trail& trail = trails_[track.id];
      trail.listed = objects.time;
      trail.sightings = track.sightings;
      if (track.moving) {
        give_up(trail);
      } else if (track.unseen_for == 0.0) {
        extend(trail, track.box, objects.time);
      }
    }
    for (auto entry = trails_.begin(); entry != trails_.end();) {
      Trail& trail = entry->second;
      if (trail.listed < objects.time && was_part_of_a_mover(trail, objects)) give_up(trail);
      entry = objects.time - trail.listed > kMemory ? trails_.erase(entry) : std::next(entry);
    }
    return left_;
  }

 private:
  static constexpr double kMemory = 2.0;        // s for which the trail of a lost track may still be claimed
  static constexpr std::size_t kMaxBoxes = 64;  // for each track
  static constexpr std::uint32_t kBrief = 10;   // sightings: too few to have shown that it stands
  static constexpr double kSamePlace = 0.2;     // m
  static constexpr double kPathError = 0.7;     // m by which a mover's past may differ from a straight line

  struct Trail {
    std::vector<OrientedBox> boxes;
    double seen = 0.0;    // s
    double listed = 0.0;  // s
    std::uint32_t sightings = 0;
  };

  static void extend(Trail& trail, const OrientedBox& box, double time) {
    trail.seen = time;
    if (!trail.boxes.empty()) {
      const OrientedBox& last = trail.boxes.back();
      const Vector3 growth(box.length - last.length, box.width - last.width, box.height - last.height);
      if ((box.centre - last.centre).norm() + growth.norm() / 2.0 < kSamePlace) return;
    }
    if (trail.boxes.size() == kMaxBoxes) {
      for (std::size_t i = 1; i < kMaxBoxes / 2; ++i) trail.boxes[i] = trail.boxes[2 * i];
      trail.boxes.resize(kMaxBoxes / 2);
    }
    trail.boxes.push_back(box);
  }

  /// A mover often has other, brief ids before the one under which it is confirmed.
  static bool was_part_of_a_mover(const Trail& trail, const TrackingResult& objects) {
    if (trail.boxes.empty() || trail.sightings > kBrief) return false;
    return std::any_of(objects.tracks.begin(), objects.tracks.end(), [&](const Track& track) {
      if (!track.moving) return false;
      OrientedBox then = track.box;
      then.centre.head<2>() -= (objects.time - trail.seen) * track.velocity;
      return BoxFrame(then).outside(trail.boxes.back().centre) < kPathError;
    });
  }

  void give_up(Trail& trail) {
    left_.insert(left_.end(), trail.boxes.begin(), trail.boxes.end());
    trail.boxes.clear();
  }

  std::map<std::uint64_t, Trail> trails_;
  std::vector<OrientedBox> left_;
};

}  // namespace waymark::detail
