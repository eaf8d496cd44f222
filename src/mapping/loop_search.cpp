#include <algorithm>
#include <optional>

#include <waymark/mapping/detail/places.hpp>
#include <waymark/mapping/loop_closure.hpp>
#include <waymark/matching/cluster_match.hpp>
#include <waymark/registration/ndt.hpp>

namespace waymark {
namespace {

using detail::DriftBound;
using detail::T_level_sensor;

/// A place is a keyframe with a cloud. Each is looked for among the places before it.
class LoopSearch {
 public:
  explicit LoopSearch(const KeyframeLog& log) : log_(log), target_({kCellSize, 2}), ndt_({kNdtPoints}) {
    for (std::size_t k = 0; k < log.keyframes().size(); ++k)
      if (!log.keyframes()[k].cloud.empty()) places_.push_back(k);
    maps_.resize(places_.size());
  }

  std::vector<LoopClosure> run() {
    std::vector<LoopClosure> closures;
    for (std::size_t query = 0; query < places_.size(); ++query) {
      if (last_ && DriftBound::between(place(last_->later), place(query)).distance < kClosureSpacing)
        continue;
      for (const Candidate& candidate : candidates_for(query)) {
        const std::optional<Found> found = try_candidate(candidate, query);
        if (!found) continue;
        last_ = found;
        closures.push_back({place(found->earlier).scan, place(query).scan, found->T_earlier_later});
        break;
      }
    }
    return closures;
  }

 private:
  static constexpr double kMinLoop = 80.0;         // m; over less, the two ends share landmarks anyway
  static constexpr double kClosureSpacing = 15.0;  // m; closures in a row say the same
  static constexpr double kPlaceRadius = 12.0;     // m from a place, within which a scan sees the same
  static constexpr double kMapReach = 15.0;        // m of driving that a place's landmarks come from
  static constexpr std::size_t kMaxCandidates = 16;
  static constexpr double kCellSize = 1.5;
  static constexpr int kNdtPoints = 3000;
  static constexpr double kMinOverlap = 0.5;
  // The two methods share no step, so this much agreement is no accident.
  static constexpr double kMaxShift = 0.3;
  static constexpr double kMaxTurn = 0.015;

  struct Found {
    std::size_t earlier;
    std::size_t later;
    Pose3 T_earlier_later;
  };
  struct Candidate {
    std::size_t place;
    double distance;
    SearchRegion region;
  };

  const Keyframe& place(std::size_t index) const { return log_.keyframes()[places_[index]]; }
  Pose3 motion(std::size_t from, std::size_t to) const {
    return log_.motion(place(from).scan, place(to).scan);
  }
  DriftBound drift(std::size_t a, std::size_t b) const { return DriftBound::between(place(a), place(b)); }
  const Pose3& pose(std::size_t index) const { return log_.odometry()[place(index).scan].T_world_sensor; }

  /// The older places that the query may be at, nearest first: by odometry alone, or by way of the last
  /// closure where that is the shorter way. Across a break it may be at any.
  std::vector<Candidate> candidates_for(std::size_t query) const {
    const Pose3 by_closure =
        last_ ? pose(last_->earlier) * last_->T_earlier_later * motion(last_->later, query) : pose(query);
    std::vector<Candidate> candidates;
    for (std::size_t old = 0; old < query; ++old) {
      const DriftBound direct = drift(old, query);
      if (direct.distance < kMinLoop) continue;
      const DriftBound around = last_ ? drift(old, last_->earlier) + drift(last_->later, query) : direct;
      const bool shorter = around.distance < direct.distance;
      const DriftBound& bound = shorter ? around : direct;
      const Pose3& expected = shorter ? by_closure : pose(query);
      const double distance = (expected.translation() - pose(old).translation()).norm();
      if (distance > bound.metres() + kPlaceRadius) continue;
      const Pose2 centre = to_pose2(T_level_sensor(place(old)) * pose(old).inverse() * expected);
      candidates.push_back({old, distance, {centre, bound.metres(), bound.radians()}});
    }
    std::stable_sort(candidates.begin(), candidates.end(),
                     [](const Candidate& a, const Candidate& b) { return a.distance < b.distance; });
    const auto unbounded =
        std::stable_partition(candidates.begin(), candidates.end(),
                              [](const Candidate& one) { return std::isfinite(one.region.radius); });
    if (static_cast<std::size_t>(unbounded - candidates.begin()) > kMaxCandidates)
      candidates.erase(candidates.begin() + kMaxCandidates, unbounded);
    return candidates;
  }

  std::optional<Found> try_candidate(const Candidate& candidate, std::size_t query) {
    std::optional<LandmarkMap>& map = maps_[candidate.place];
    if (!map) map = detail::landmarks_around(log_, places_[candidate.place], kMapReach);
    const bool narrow = candidate.region.radius < kPlaceRadius;
    const LandmarkMatch& match =
        matcher_.match(place(query).sightings, *map,
                       narrow ? candidate.region : SearchRegion::near({0.0, 0.0}, kPlaceRadius));
    if (!match.accepted() || match.T_map_sensor.translation().norm() > kPlaceRadius) return std::nullopt;

    const Pose3 T_earlier_level = T_level_sensor(place(candidate.place)).inverse();
    const Pose3 guess = T_earlier_level * to_pose3(match.T_map_sensor, rise(match, *map, place(query))) *
                        T_level_sensor(place(query));
    const NdtResult& aligned = ndt_.align(place(query).cloud, target_around(candidate.place), guess);
    const Pose2 error = to_pose2(guess.inverse() * aligned.T_target_source);
    if (aligned.status != NdtStatus::converged || aligned.free_count > 0 ||
        aligned.structure_overlap < kMinOverlap || error.translation().norm() > kMaxShift ||
        std::abs(error.yaw) > kMaxTurn)
      return std::nullopt;
    return Found{candidate.place, query, aligned.T_target_source};
  }

  /// How much higher the query is than the place, by the feet of the landmarks that they share.
  static double rise(const LandmarkMatch& match, const LandmarkMap& map, const Keyframe& query) {
    std::vector<double> rises;
    for (const LandmarkPair& pair : match.pairs) {
      const double rise = map[pair.landmark].elevation - query.sightings.landmarks[pair.sighting].elevation;
      if (std::isfinite(rise)) rises.push_back(rise);
    }
    std::sort(rises.begin(), rises.end());
    return rises.empty() ? 0.0 : rises[rises.size() / 2];
  }

  /// One scan leaves gaps between its rings, so those before and after it are added.
  const NdtTarget& target_around(std::size_t centre) {
    target_.clear();
    for (std::size_t p = centre > 0 ? centre - 1 : 0; p < std::min(centre + 2, places_.size()); ++p)
      if (place(p).piece == place(centre).piece) target_.add(place(p).cloud, motion(centre, p));
    return target_;
  }

  const KeyframeLog& log_;
  std::vector<std::size_t> places_;
  std::vector<std::optional<LandmarkMap>> maps_;
  std::optional<Found> last_;
  ClusterMatcher matcher_;
  NdtTarget target_;
  Ndt ndt_;
};

}  // namespace

std::vector<LoopClosure> find_loop_closures(const KeyframeLog& log) { return LoopSearch(log).run(); }

}  // namespace waymark
