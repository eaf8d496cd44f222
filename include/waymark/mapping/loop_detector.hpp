#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/mapping/keyframes.hpp>
#include <waymark/matching/cluster_match.hpp>

namespace waymark {

struct LandmarkLoopDetectorOptions {
  ClusterMatcherOptions matcher{};  ///< how a keyframe's landmarks are matched to those of an earlier place
  double min_loop_length = 80.0;    ///< m of driving; the two ends of a shorter loop share landmarks anyway
};

/// Finds where a drive comes back to a place: by the pattern of its landmarks, confirmed by aligning the
/// clouds with NDT. A place is a keyframe that has a cloud. See docs/slam.md.
class LandmarkLoopDetector {
 public:
  WAYMARK_API explicit LandmarkLoopDetector(const LandmarkLoopDetectorOptions& options = {});

  /// Looks for each place among the earlier ones that drift could have brought it to.
  WAYMARK_API std::vector<LoopClosure> detect(const KeyframeLog& log) const;

  /// The closure between two places that other place recognition takes for the same; nothing if they are not.
  /// It needs no first guess: they may be 12 m apart and face any way. `earlier` and `later` are indices into
  /// `log.keyframes()`. Throws unless they are two different keyframes with clouds.
  WAYMARK_API std::optional<LoopClosure> verify(const KeyframeLog& log, std::size_t earlier,
                                                std::size_t later) const;

 private:
  LandmarkLoopDetectorOptions options_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(mapping)
#include <algorithm>
#include <cmath>
#include <string>

#include <waymark/core/detail/finite.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/mapping/detail/loop_geometry.hpp>
#include <waymark/registration/ndt.hpp>

namespace waymark {
namespace detail::mapping {

/// The search through one log. Places are numbered in the order of their keyframes.
class LoopSearch {
 public:
  LoopSearch(const KeyframeLog& log, const LandmarkLoopDetectorOptions& options)
      : log_(log),
        min_loop_length_(options.min_loop_length),
        matcher_(options.matcher),
        target_({kNdtCellSize, kNdtLevels}),
        ndt_({kNdtPoints}) {
    for (std::size_t k = 0; k < log.keyframes().size(); ++k)
      if (!log.keyframes()[k].cloud.empty()) keyframes_.push_back(k);
    submaps_.resize(keyframes_.size());
  }

  std::vector<LoopClosure> find_all() {
    constexpr double kClosureSpacing = 15.0;  // m; closures that are nearer to each other add nothing
    std::vector<LoopClosure> closures;
    for (std::size_t query = 0; query < keyframes_.size(); ++query) {
      if (last_ && drift(last_->later, query).distance < kClosureSpacing) continue;
      for (const Candidate& candidate : candidates_for(query)) {
        const std::optional<LoopClosure> closure = verify(candidate.place, query, candidate.region);
        if (!closure) continue;
        last_ = {candidate.place, query, closure->T_earlier_later};
        closures.push_back(*closure);
        break;
      }
    }
    return closures;
  }

  std::size_t place_of(std::size_t keyframe) const {
    const auto found = std::find(keyframes_.begin(), keyframes_.end(), keyframe);
    if (found == keyframes_.end())
      throw Error("there is no keyframe " + std::to_string(keyframe) + " with a cloud");
    return static_cast<std::size_t>(found - keyframes_.begin());
  }

  /// Matches the query's landmarks to the place's submap, within `region` if there is one, and refines by
  /// NDT.
  std::optional<LoopClosure> verify(std::size_t earlier, std::size_t query,
                                    const std::optional<SearchRegion>& region) {
    constexpr double kMinOverlap = 0.5;  // share of the query's structure that must lie on the place's
    // The two methods are independent, so agreement within these limits is no accident.
    constexpr double kMaxShift = 0.3;   // m
    constexpr double kMaxTurn = 0.015;  // rad
    std::optional<LandmarkMap>& submap = submaps_[earlier];
    if (!submap) submap = landmark_submap(log_, keyframes_[earlier]);
    const LandmarkMatch& match = matcher_.match(
        place(query).sightings, *submap, region.value_or(SearchRegion::near({0.0, 0.0}, kPlaceRadius)));
    if (!match.accepted() || match.T_map_sensor.translation().norm() > kPlaceRadius) return std::nullopt;

    const Pose3 guess = T_level_sensor(place(earlier)).inverse() *
                        to_pose3(match.T_map_sensor, height_difference(match, *submap, place(query))) *
                        T_level_sensor(place(query));
    const NdtResult& aligned = ndt_.align(place(query).cloud, target_around(earlier), guess);
    const Pose2 error = to_pose2(guess.inverse() * aligned.T_target_source);
    if (aligned.status != NdtStatus::converged || aligned.free_count > 0 ||
        aligned.structure_overlap < kMinOverlap || error.translation().norm() > kMaxShift ||
        std::abs(error.yaw) > kMaxTurn)
      return std::nullopt;
    return LoopClosure{place(earlier).scan, place(query).scan, aligned.T_target_source};
  }

 private:
  static constexpr double kPlaceRadius = 12.0;  // m from a place, within which a scan sees the same landmarks
  static constexpr double kNdtCellSize = 1.5;   // m, three times the spacing of a keyframe's cloud
  static constexpr int kNdtLevels = 2;
  static constexpr int kNdtPoints = 3000;

  /// A closure between places.
  struct PlaceLink {
    std::size_t earlier;
    std::size_t later;
    Pose3 T_earlier_later;
  };
  struct Candidate {
    std::size_t place;
    double distance;                     ///< m from where the query is expected
    bool bounded;                        ///< false if no odometry connects the two
    std::optional<SearchRegion> region;  ///< where the query must be, if that is less than the whole place
  };

  const Keyframe& place(std::size_t index) const { return log_.keyframes()[keyframes_[index]]; }
  const Pose3& pose(std::size_t index) const { return log_.odometry()[place(index).scan].T_world_sensor; }
  Pose3 motion(std::size_t from, std::size_t to) const {
    return log_.motion(place(from).scan, place(to).scan);
  }
  DriftBound drift(std::size_t a, std::size_t b) const { return DriftBound::between(place(a), place(b)); }

  /// The earlier places that the query may be at, nearest first: by odometry alone, or by way of the last
  /// closure where that path is shorter. It may be at any place of a piece that nothing connects it to.
  std::vector<Candidate> candidates_for(std::size_t query) const {
    constexpr std::ptrdiff_t kMaxCandidates = 16;  // of the connected ones
    const Pose3 by_closure =
        last_ ? pose(last_->earlier) * last_->T_earlier_later * motion(last_->later, query) : pose(query);
    std::vector<Candidate> candidates;
    for (std::size_t old = 0; old < query; ++old) {
      const DriftBound direct = drift(old, query);
      if (direct.distance < min_loop_length_) continue;
      const DriftBound indirect = last_ ? drift(old, last_->earlier) + drift(last_->later, query) : direct;
      const bool use_closure = indirect.distance < direct.distance;
      const DriftBound& bound = use_closure ? indirect : direct;
      const Pose3& expected = use_closure ? by_closure : pose(query);
      const double distance = (expected.translation() - pose(old).translation()).norm();
      if (distance > bound.metres() + kPlaceRadius) continue;
      candidates.push_back({old, distance, bound.bounded(), std::nullopt});
      if (bound.metres() >= kPlaceRadius) continue;
      const Pose2 centre = to_pose2(T_level_sensor(place(old)) * pose(old).inverse() * expected);
      candidates.back().region = SearchRegion{centre, bound.metres(), bound.radians()};
    }
    std::stable_sort(candidates.begin(), candidates.end(), [](const Candidate& a, const Candidate& b) {
      return a.bounded != b.bounded ? a.bounded : a.distance < b.distance;
    });
    const auto unbounded = std::partition_point(candidates.begin(), candidates.end(),
                                                [](const Candidate& one) { return one.bounded; });
    if (unbounded - candidates.begin() > kMaxCandidates)
      candidates.erase(candidates.begin() + kMaxCandidates, unbounded);
    return candidates;
  }

  /// How much higher the query is than the place: the median over the bases of the matched landmarks.
  static double height_difference(const LandmarkMatch& match, const LandmarkMap& submap,
                                  const Keyframe& query) {
    std::vector<double> differences;
    for (const LandmarkPair& pair : match.pairs) {
      const double difference =
          submap[pair.landmark].elevation - query.sightings.landmarks[pair.sighting].elevation;
      if (is_finite(difference)) differences.push_back(difference);
    }
    std::sort(differences.begin(), differences.end());
    return differences.empty() ? 0.0 : differences[differences.size() / 2];
  }

  /// One scan leaves gaps between its rings, so the places before and after it are added.
  const NdtTarget& target_around(std::size_t centre) {
    target_.clear();
    for (std::size_t p = centre > 0 ? centre - 1 : 0; p < std::min(centre + 2, keyframes_.size()); ++p)
      if (place(p).piece == place(centre).piece) target_.add(place(p).cloud, motion(centre, p));
    return target_;
  }

  const KeyframeLog& log_;
  double min_loop_length_;
  std::vector<std::size_t> keyframes_;               ///< of each place
  std::vector<std::optional<LandmarkMap>> submaps_;  ///< of each place, built when first needed
  std::optional<PlaceLink> last_;
  ClusterMatcher matcher_;
  NdtTarget target_;
  Ndt ndt_;
};

}  // namespace detail::mapping

LandmarkLoopDetector::LandmarkLoopDetector(const LandmarkLoopDetectorOptions& options) : options_(options) {
  detail::OptionCheck("LandmarkLoopDetectorOptions").positive("min_loop_length", options.min_loop_length);
  const ClusterMatcher checks_its_options(options.matcher);
}

std::vector<LoopClosure> LandmarkLoopDetector::detect(const KeyframeLog& log) const {
  return detail::mapping::LoopSearch(log, options_).find_all();
}

std::optional<LoopClosure> LandmarkLoopDetector::verify(const KeyframeLog& log, std::size_t earlier,
                                                        std::size_t later) const {
  if (earlier == later) throw Error("a loop needs two different keyframes");
  detail::mapping::LoopSearch search(log, options_);
  return search.verify(search.place_of(earlier), search.place_of(later), std::nullopt);
}

}  // namespace waymark
#endif
