#pragma once

#include <cstddef>
#include <vector>

#include <waymark/ground/ground_result.hpp>
#include <waymark/tracking/detail/detection.hpp>
#include <waymark/tracking/detail/sweep_columns.hpp>

// Samples clusters into segments, and merges segments into a detection.
namespace waymark::detail::tracking {

inline constexpr std::size_t kNoTrack = ~std::size_t{0};

struct SegmentedScan {
  double time;
  const SweepColumns& points;
  const Pose3& T_world_sensor;
  const GroundResult& ground;
  const Clusters& clusters;
};

struct SampledPoint {
  Vector3 position;              ///< in the world
  float time;                    ///< s after the scan's time
  float height;                  ///< m above the ground, or NaN
  std::size_t track = kNoTrack;  ///< that it is given to when its cluster is split
};

/// A cluster or a part of one. It is represented by `count` sampled points, from `first` on.
struct Segment {
  OrientedBox box;  ///< in the world
  std::size_t first, count;
  double points;      ///< in the scan, of which the samples are some
  std::size_t track;  ///< that it belongs to, or kNoTrack
  bool whole_cluster;
};

}  // namespace waymark::detail::tracking

#if WAYMARK_DEFINES(tracking)
#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include <waymark/core/detail/finite.hpp>

namespace waymark::detail::tracking {

inline constexpr float kSeamTimeGap = 0.04F;  // s: points of one object that differ by more straddle the seam

/// Writes `count` of the cluster's points to `samples`, from `first` on.
inline Segment sample_cluster(const SegmentedScan& scan, const Cluster& cluster, std::size_t first,
                              std::size_t count, std::vector<SampledPoint>& samples) {
  const IndexRange indices = scan.clusters.indices_of(cluster);
  const SweepColumns& points = scan.points;
  EvenSampler sampler(cluster.size);
  for (std::size_t k = first; k < first + count; ++k) {
    const std::uint32_t i = indices[sampler.next()];
    samples[k] = {scan.T_world_sensor * Vector3(points.x[i], points.y[i], points.z[i]),
                  points.filled.time ? points.time[i] : 0.0F, scan.ground.heights[i]};
  }
  return {to_world(cluster.box, scan.T_world_sensor), first,    count,
          static_cast<double>(cluster.size),          kNoTrack, true};
}

/// The box around the segments' samples, with its sides parallel to those of `guide`.
inline OrientedBox bounding_box(const Segment* begin, const Segment* end,
                                const std::vector<SampledPoint>& samples, const OrientedBox& guide) {
  const Pose3 T_world_box = to_pose3({guide.centre.x(), guide.centre.y(), guide.yaw}, guide.centre.z());
  Eigen::AlignedBox3d bounds;
  for (const Segment* segment = begin; segment != end; ++segment) {
    for (std::size_t i = segment->first; i < segment->first + segment->count; ++i)
      bounds.extend(T_world_box.linear().transpose() * (samples[i].position - guide.centre));
  }
  const Vector3 size = bounds.sizes();
  return normalized({T_world_box * Vector3(bounds.center()), guide.yaw, size.x(), size.y(), size.z()});
}

/// When the beams passed the segment. The seam is the direction in which a sweep begins and ends: an object
/// there is seen partly early and partly late, and the parts of a mover do not fit together. The late part is
/// chosen unless it is small.
inline float capture_time(const Segment& segment, const std::vector<SampledPoint>& samples) {
  constexpr double kMinLateShare = 0.25;
  const std::size_t count = std::min(segment.count, ObjectPoints::kMaxQueries);
  const SampledPoint *begin = &samples[segment.first], *end = begin + count;
  const auto [earliest, latest] = std::minmax_element(
      begin, end, [](const SampledPoint& a, const SampledPoint& b) { return a.time < b.time; });
  const float middle = (earliest->time + latest->time) / 2.0F;
  if (latest->time - earliest->time <= kSeamTimeGap) return middle;
  const auto late = std::count_if(begin, end, [&](const SampledPoint& point) { return point.time > middle; });
  return static_cast<double>(late) >= kMinLateShare * static_cast<double>(count) ? latest->time
                                                                                 : earliest->time;
}

/// Fills the detection's points, time and clearance. The segments take turns in proportion to their sizes, so
/// that any prefix of the points is still an even sample.
inline void interleave_samples(const Segment* begin, const Segment* end, const Segment& largest,
                               const std::vector<SampledPoint>& samples, double scan_time,
                               Detection& detection) {
  constexpr std::size_t kCapacity = ObjectPoints::kCapacity;
  const float time = capture_time(largest, samples);
  ObjectPoints& points = detection.points;
  points.size = 0;
  double time_sum = 0.0;
  float lowest = std::numeric_limits<float>::max();
  const std::size_t rounds = end - begin > 1 ? kCapacity : std::min(largest.count, kCapacity);
  for (std::size_t round = 0; round < rounds && points.size < kCapacity; ++round) {
    for (const Segment* segment = begin; segment != end && points.size < kCapacity; ++segment) {
      const double rate = segment->points / largest.points;
      const auto index = static_cast<std::size_t>(static_cast<double>(round) * rate);
      const auto next_index = static_cast<std::size_t>(static_cast<double>(round + 1) * rate);
      if (index == next_index || index >= segment->count) continue;
      const SampledPoint& sample = samples[segment->first + index];
      if (std::abs(sample.time - time) > kSeamTimeGap) continue;
      const Vector3 local = sample.position - detection.appearance.box.centre;
      points.push_back(local.x(), local.y(), local.z());
      time_sum += sample.time;
      lowest = std::min(lowest, is_nan(sample.height) ? 0.0F : sample.height);
    }
  }
  detection.time = scan_time + time_sum / static_cast<double>(points.size);
  detection.clearance = lowest;
}

/// Makes one detection of the segments from `begin` to `end`. Its histogram is left empty.
inline void merge_segments(const Segment* begin, const Segment* end, const std::vector<SampledPoint>& samples,
                           double scan_time, Detection& detection) {
  constexpr double kDominantShare = 0.8;   // A cluster with more of the points counts as the only one.
  constexpr double kPositionSigma = 0.05;  // m, of what is visible
  constexpr double kMinScore = 0.2;
  constexpr double kPointsPerScore = 40.0;  // So fewer than 32 points never earn full confidence.
  const Segment& largest =
      *std::max_element(begin, end, [](const Segment& a, const Segment& b) { return a.points < b.points; });
  const double points = std::accumulate(
      begin, end, 0.0, [](double sum, const Segment& segment) { return sum + segment.points; });
  const bool unchanged = end - begin == 1 && largest.whole_cluster;
  detection.source = DetectionSource::clusters;
  detection.appearance = {unchanged ? largest.box : bounding_box(begin, end, samples, largest.box),
                          Matrix2::Zero(), static_cast<std::size_t>(points)};
  detection.score = std::min(kMinScore + std::floor(points) / kPointsPerScore, 1.0);
  detection.position_sigma = kPositionSigma;
  detection.single_cluster = largest.whole_cluster && largest.points > kDominantShare * points;
  interleave_samples(begin, end, largest, samples, scan_time, detection);
}

}  // namespace waymark::detail::tracking
#endif
