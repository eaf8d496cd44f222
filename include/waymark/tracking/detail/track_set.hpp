#pragma once

#include <optional>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/ground/ground_result.hpp>
#include <waymark/tracking/association.hpp>
#include <waymark/tracking/options.hpp>
#include <waymark/tracking/track.hpp>

namespace waymark::detail {

/// The steps of BasicTracker that lie between its stages.
class TrackSet {
 public:
  explicit TrackSet(const TrackerOptions& options);

  /// Checks the input and returns the scan deskewed. It changes no track.
  CloudView begin_scan(double time, CloudView scan, const Pose3& T_world_sensor,
                       const std::optional<Twist>& velocity);

  Workers& workers();

  /// Notes how far the scan saw. It may run at the same time as `detect`.
  void find_free_space();

  /// Carries the tracks forward, and regroups the clusters into detections where tracks split or merge.
  void detect(const GroundResult& ground, const Clusters& clusters);
  const std::vector<Appearance>& predictions() const;
  const std::vector<Appearance>& detections() const;

  const TrackingResult& update(const std::vector<Association>& pairs);
  const TrackingResult& result() const;
  void reset();

 private:
  struct State;
  Pimpl<State> state_;
};

}  // namespace waymark::detail
