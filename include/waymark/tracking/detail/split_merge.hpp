#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include <waymark/core/detail/workers.hpp>
#include <waymark/tracking/detail/boxes.hpp>
#include <waymark/tracking/detail/segments.hpp>
#include <waymark/tracking/detail/track_state.hpp>

namespace waymark::detail::tracking {

/// The tracks, and the prediction of each for this scan.
struct PredictedTracks {
  const std::vector<TrackState>& states;
  const std::vector<Appearance>& predictions;
};

/// Turns clusters into detections, and repairs the segmentation with the tracks' predicted boxes. It splits a
/// cluster that holds several objects (two cyclists side by side), and merges the clusters of one object (a
/// car behind a pole).
class SplitMerge {
 public:
  WAYMARK_API void run(const SegmentedScan& scan, const PredictedTracks& tracks,
                       const TrackerOptions& options, Workers& workers, std::vector<Detection>& detections);

 private:
  /// Of a cluster and a track's predicted box.
  struct Overlap {
    std::size_t track;
    double cluster_share;  ///< the cluster's points in the box, over all its points
    double track_share;    ///< the same points, over as many as the track had
  };
  /// A cluster that may be tracked, and the place of its samples. As many again follow for its split parts.
  struct Candidate {
    const Cluster* cluster;
    std::size_t first, count;
  };
  /// The working memory of one parallel task.
  struct alignas(64) Workspace {
    std::vector<Overlap> overlaps;     ///< of the current cluster, by falling cluster_share
    std::vector<std::size_t> sharers;  ///< the tracks that the current cluster is split among
    std::vector<Segment> segments;
  };

  WAYMARK_API void select_candidates(const Clusters& clusters, const TrackerOptions& options);
  WAYMARK_API void add_segments(const SegmentedScan& scan, const PredictedTracks& tracks,
                                const Candidate& candidate, bool oversize, Workspace& work);
  WAYMARK_API bool touches_separable_track(const PredictedTracks& tracks, const OrientedBox& box) const;
  WAYMARK_API void find_overlaps(const PredictedTracks& tracks, const Segment& cluster,
                                 Workspace& work) const;
  WAYMARK_API void find_sharers(const PredictedTracks& tracks, const Segment& cluster, bool oversize,
                                Workspace& work) const;
  WAYMARK_API bool are_distinct(const PredictedTracks& tracks, std::size_t a, std::size_t b,
                                const OrientedBox& cluster) const;
  WAYMARK_API void split(const PredictedTracks& tracks, const Segment& cluster, bool oversize,
                         Workspace& work);
  WAYMARK_API std::size_t merge_target(const PredictedTracks& tracks, const Segment& cluster,
                                       const std::vector<Overlap>& overlaps) const;

  std::vector<BoxFrame> gates_;  ///< for each track, its predicted box lengthened by its uncertainty
  std::vector<Candidate> candidates_;
  std::vector<SampledPoint> samples_;
  std::array<Workspace, 16> workspaces_;
  std::vector<Segment> segments_;    ///< those of one detection are adjacent
  std::vector<std::size_t> starts_;  ///< of each detection's segments, and then their number
};

}  // namespace waymark::detail::tracking

#if WAYMARK_DEFINES(tracking)
#include <algorithm>
#include <cmath>
#include <limits>
#include <tuple>

#include <waymark/core/detail/buffers.hpp>

namespace waymark::detail::tracking {

inline constexpr double kOverlapMargin = 0.25;        // m around a predicted box
inline constexpr std::uint32_t kEstablishedHits = 4;  // A track with fewer may itself be a fragment.

inline bool overlap(const BoxFrame& a, const BoxFrame& b) {
  return a.near(b, kOverlapMargin) && a.gap_to(b) <= kOverlapMargin;
}

inline bool is_vehicle_sized(const OrientedBox& box) {
  constexpr double kVanLength = 6.5, kVanWidth = 2.6;  // m
  return box.length < kVanLength && box.width < kVanWidth;
}

/// Whether the track is a compact object of its own, and no fragment of a building or a hedge.
inline bool is_separable(const PredictedTracks& tracks, std::size_t track) {
  const TrackState& state = tracks.states[track];
  return state.moving() ||
         (state.usually_single_cluster() && is_vehicle_sized(tracks.predictions[track].box));
}

/// Whether the track reaches from the ground to a road user's height, unlike a car's roof or its wheels
/// alone.
inline bool is_upright(const PredictedTracks& tracks, std::size_t track) {
  constexpr double kMaxClearance = 0.7, kMinHeight = 0.9;  // m
  return tracks.states[track].clearance() < kMaxClearance &&
         tracks.predictions[track].box.height > kMinHeight;
}

void SplitMerge::run(const SegmentedScan& scan, const PredictedTracks& tracks, const TrackerOptions& options,
                     Workers& workers, std::vector<Detection>& detections) {
  constexpr double kGateSigmas = 3.0;        // A mover may be ahead of its prediction, or behind.
  constexpr double kMaxGateExtension = 2.0;  // m
  constexpr std::size_t kDetectionsPerTask = 8;
  clear_ample(gates_, tracks.states.size());
  for (std::size_t i = 0; i < tracks.states.size(); ++i) {
    const Appearance& predicted = tracks.predictions[i];
    OrientedBox box = predicted.box;
    if (tracks.states[i].moving())
      box.length += std::min(kGateSigmas * std::sqrt(predicted.covariance.trace()), kMaxGateExtension);
    gates_.emplace_back(box);
  }

  // Split the clusters into segments, and find each segment's track.
  select_candidates(scan.clusters, options);
  workers.for_each(workspaces_.size(), [&](std::size_t task) {
    Workspace& work = workspaces_[task];
    clear_ample(work.overlaps, gates_.size());
    clear_ample(work.sharers, gates_.size());
    clear_ample(work.segments, candidates_.size());
    for (std::size_t i = task; i < candidates_.size(); i += workspaces_.size())
      add_segments(scan, tracks, candidates_[i], candidates_[i].cluster->box.length > options.max_length,
                   work);
  });
  clear_ample(segments_, candidates_.size());
  for (const Workspace& work : workspaces_)
    segments_.insert(segments_.end(), work.segments.begin(), work.segments.end());

  // Merge the segments that have the same track.
  std::sort(segments_.begin(), segments_.end(), [](const Segment& a, const Segment& b) {
    return std::tie(a.track, a.first) < std::tie(b.track, b.first);
  });
  clear_ample(starts_, segments_.size() + 1);
  for (std::size_t i = 0; i < segments_.size(); ++i) {
    if (i == 0 || segments_[i].track == kNoTrack || segments_[i].track != segments_[i - 1].track)
      starts_.push_back(i);
  }
  resize_ample(detections, starts_.size());
  starts_.push_back(segments_.size());
  for_each_stretch(workers, detections.size(), kDetectionsPerTask, [&](std::size_t first, std::size_t end) {
    for (std::size_t d = first; d < end; ++d)
      merge_segments(segments_.data() + starts_[d], segments_.data() + starts_[d + 1], samples_, scan.time,
                     detections[d]);
  });
}

void SplitMerge::select_candidates(const Clusters& clusters, const TrackerOptions& options) {
  constexpr double kMaxOwnBodyHeight = 0.5;     // m: of what is seen of the vehicle's bonnet or roof
  constexpr std::size_t kPointsPerSample = 16;  // In a large cluster, so that a small part still has some.
  clear_ample(candidates_, clusters.size());
  std::size_t samples = 0;
  for (const Cluster& cluster : clusters) {
    if (cluster.size == 0 || !is_less(cluster.centre.norm(), options.max_range)) continue;
    if (cluster.centre.head<2>().norm() < options.own_radius && cluster.box.height < kMaxOwnBodyHeight)
      continue;
    const std::size_t count =
        std::min(cluster.size, std::max(ObjectPoints::kCapacity, cluster.size / kPointsPerSample));
    candidates_.push_back({&cluster, samples, count});
    samples += 2 * count;
  }
  if (samples > samples_.size()) resize_ample(samples_, samples);
}

/// An `oversize` cluster is a building or a hedge. Only the objects that touch it are taken from it.
void SplitMerge::add_segments(const SegmentedScan& scan, const PredictedTracks& tracks,
                              const Candidate& candidate, bool oversize, Workspace& work) {
  if (oversize && !touches_separable_track(tracks, to_world(candidate.cluster->box, scan.T_world_sensor)))
    return;
  Segment cluster = sample_cluster(scan, *candidate.cluster, candidate.first, candidate.count, samples_);
  find_overlaps(tracks, cluster, work);
  find_sharers(tracks, cluster, oversize, work);
  if (oversize || work.sharers.size() > 1) {
    split(tracks, cluster, oversize, work);
  } else {
    cluster.track = merge_target(tracks, cluster, work.overlaps);
    work.segments.push_back(cluster);
  }
}

bool SplitMerge::touches_separable_track(const PredictedTracks& tracks, const OrientedBox& box) const {
  const BoxFrame frame(box);
  for (std::size_t track = 0; track < gates_.size(); ++track) {
    if (overlap(gates_[track], frame) && is_separable(tracks, track)) return true;
  }
  return false;
}

void SplitMerge::find_overlaps(const PredictedTracks& tracks, const Segment& cluster, Workspace& work) const {
  constexpr double kLargeCluster = 3000.0;  // points: a short prefix of its samples would miss a pedestrian
  const std::size_t count =
      cluster.points > kLargeCluster ? cluster.count : std::min(cluster.count, ObjectPoints::kMaxQueries);
  const SampledPoint* samples = &samples_[cluster.first];
  const BoxFrame frame(cluster.box);
  work.overlaps.clear();
  for (std::size_t track = 0; track < gates_.size(); ++track) {
    const BoxFrame& gate = gates_[track];
    if (!overlap(gate, frame)) continue;
    const auto inside = std::count_if(samples, samples + count, [&](const SampledPoint& sample) {
      return gate.outside(sample.position) < kOverlapMargin;
    });
    if (inside == 0) continue;
    const double share = static_cast<double>(inside) / static_cast<double>(count);
    work.overlaps.push_back(
        {track, share, share * cluster.points / static_cast<double>(tracks.predictions[track].points)});
  }
  std::sort(work.overlaps.begin(), work.overlaps.end(), [](const Overlap& a, const Overlap& b) {
    return std::tie(b.cluster_share, a.track) < std::tie(a.cluster_share, b.track);
  });
}

/// Finds the distinct objects that the cluster holds a fair part of.
void SplitMerge::find_sharers(const PredictedTracks& tracks, const Segment& cluster, bool oversize,
                              Workspace& work) const {
  constexpr double kMinMoverShare = 0.1;  // Lower than the next, since a mover is often partly occluded.
  constexpr double kMinStillShare = 0.3;
  std::vector<std::size_t>& sharers = work.sharers;
  sharers.clear();
  for (const Overlap& each : work.overlaps) {
    const TrackState& state = tracks.states[each.track];
    if (each.track_share < (state.moving() ? kMinMoverShare : kMinStillShare)) continue;
    const bool beside_mover = state.at_rest() && !sharers.empty() && tracks.states[sharers[0]].moving();
    if (state.hits() < kEstablishedHits && !beside_mover) continue;
    if (oversize && !is_separable(tracks, each.track)) continue;
    const auto distinct = [&](std::size_t other) {
      return are_distinct(tracks, each.track, other, cluster.box);
    };
    if (std::all_of(sharers.begin(), sharers.end(), distinct)) sharers.push_back(each.track);
  }
}

/// Whether two tracks in one cluster are two objects, and not two fragments of one.
bool SplitMerge::are_distinct(const PredictedTracks& tracks, std::size_t a, std::size_t b,
                              const OrientedBox& cluster) const {
  constexpr double kMaxFragmentVelocityGap = 1.5;  // m/s between two fragments of one mover
  const TrackState &one = tracks.states[a], &other = tracks.states[b];
  const bool both_move = one.moving() && other.moving();
  const bool both_upright = is_upright(tracks, a) && is_upright(tracks, b);
  if (both_move && both_upright && std::min(one.hits(), other.hits()) > kMatureHits) return true;
  if (gates_[a].outside(gates_[b].centre) < 0.0 || gates_[b].outside(gates_[a].centre) < 0.0) return false;
  if (one.moving() != other.moving()) return true;
  if (both_move) return both_upright || (one.velocity() - other.velocity()).norm() > kMaxFragmentVelocityGap;
  return !is_vehicle_sized(cluster) && one.usually_single_cluster() && other.usually_single_cluster();
}

/// Gives each sample to the sharer whose box is nearest. In an oversize cluster, it must also lie in that
/// box.
void SplitMerge::split(const PredictedTracks& tracks, const Segment& cluster, bool oversize,
                       Workspace& work) {
  constexpr std::size_t kMinSamples = 3;
  const std::size_t cluster_end = cluster.first + cluster.count;
  for (std::size_t i = cluster.first; i < cluster_end; ++i) {
    double nearest = oversize ? kOverlapMargin : std::numeric_limits<double>::max();
    for (const std::size_t track : work.sharers) {
      const double distance = gates_[track].outside(samples_[i].position);
      if (distance < nearest) nearest = distance, samples_[i].track = track;
    }
  }
  std::size_t end = cluster_end;
  for (const std::size_t track : work.sharers) {
    const std::size_t first = end;
    for (std::size_t i = cluster.first; i < cluster_end; ++i) {
      if (samples_[i].track == track) samples_[end++] = samples_[i];
    }
    const std::size_t count = end - first;
    if (count < kMinSamples) continue;
    const double share = static_cast<double>(count) / static_cast<double>(cluster.count);
    work.segments.push_back(
        {tracks.predictions[track].box, first, count, share * cluster.points, track, false});
  }
}

/// The track with the most points among those whose box holds most of the cluster, or kNoTrack.
std::size_t SplitMerge::merge_target(const PredictedTracks& tracks, const Segment& cluster,
                                     const std::vector<Overlap>& overlaps) const {
  constexpr double kMinClusterShare = 0.6;
  // A cluster is a known still object unless it has this many times that object's points. A passing mover
  // then takes it only if it makes up a good share of the mover.
  constexpr double kMaxStillShare = 2.0;
  constexpr double kMinPassingShare = 0.4;
  // A tall, long and large cluster off the axis of a track that is often fragmented is a second road user.
  constexpr double kNeighbourHeight = 1.2;      // m
  constexpr double kNeighbourHalfLength = 0.5;  // m
  constexpr double kNeighbourOffset = 0.45;     // m
  constexpr double kNeighbourShare = 0.3;

  const bool known_still = std::any_of(overlaps.begin(), overlaps.end(), [&](const Overlap& each) {
    const TrackState& state = tracks.states[each.track];
    return state.at_rest() && state.hits() >= kEstablishedHits && each.cluster_share > kMinClusterShare &&
           each.track_share < kMaxStillShare;
  });
  const auto is_neighbour = [&](const Overlap& each) {
    const BoxFrame& gate = gates_[each.track];
    return !tracks.states[each.track].usually_single_cluster() && each.track_share > kNeighbourShare &&
           cluster.box.height > kNeighbourHeight &&
           BoxFrame(cluster.box).reach(gate.along) > kNeighbourHalfLength &&
           std::abs(gate.across().dot((cluster.box.centre - gate.centre).head<2>())) > kNeighbourOffset;
  };
  std::size_t target = kNoTrack;
  for (const Overlap& each : overlaps) {
    if (each.cluster_share < kMinClusterShare || !is_separable(tracks, each.track) || is_neighbour(each))
      continue;
    if (known_still && tracks.states[each.track].moving() && each.track_share < kMinPassingShare) continue;
    if (target == kNoTrack || tracks.predictions[each.track].points > tracks.predictions[target].points)
      target = each.track;
  }
  return target;
}

}  // namespace waymark::detail::tracking
#endif
