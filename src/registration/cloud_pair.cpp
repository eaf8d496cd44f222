#include <algorithm>
#include <array>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/registration/detail/cloud_pair.hpp>
#include <waymark/registration/detail/evidence.hpp>

namespace waymark {

const char* to_string(RegistrationStatus status) {
  switch (status) {
    case RegistrationStatus::accepted:
      return "accepted";
    case RegistrationStatus::too_few_points:
      return "too few points";
    case RegistrationStatus::too_few_obstacles:
      return "too few obstacles";
    case RegistrationStatus::no_match:
      return "no match";
    case RegistrationStatus::unconstrained:
      return "unconstrained";
    case RegistrationStatus::ambiguous:
      return "ambiguous";
  }
  return "unknown";
}

namespace detail {
namespace {

constexpr std::size_t kMinPairPoints = 100;
constexpr std::size_t kMinPairObstacles = 50;
constexpr std::size_t kScreenLanes = 2;

/// A Hough peak on its way to a pose, between the level frames.
struct Candidate {
  Pose3 coarse;
  Pose3 pose;
  HitCounts evidence;
};

bool same_place(const Pose3& a, const Pose3& b) {
  return (a.translation() - b.translation()).norm() < 1.0 &&
         std::abs(wrap_angle(to_pose2(a).yaw - to_pose2(b).yaw)) < 0.035;
}

NdtOptions screening_options() {
  NdtOptions options;
  options.max_iterations = 5;
  options.tolerance = 0.02;
  return options;
}

NdtOptions final_options(int threads) {
  NdtOptions options;
  options.threads = threads;
  return options;
}

}  // namespace

struct CloudPair::State {
  explicit State(const RegistrarOptions& given)
      : options(given),
        workers(given.threads),
        source(given),
        target(given),
        refiner(final_options(given.threads)) {}

  StreetView& view(Side side) { return side == Side::source ? source : target; }
  const StreetView& view(Side side) const { return side == Side::source ? source : target; }
  double target_range() const { return options.max_range + region.radius; }
  Pose3 between_clouds(const Pose3& between_levels) const {
    return target.T_cloud_level * between_levels * source.T_cloud_level.inverse();
  }

  void sample_source();
  void screen(const HoughResult& votes);
  RegistrationStatus judge(const Candidate& best, const NdtResult& refined);

  RegistrarOptions options;
  Workers workers;
  SearchRegion region;
  StreetView source;
  StreetView target;
  TargetGrids grids;
  NdtTarget gaussians;
  std::array<Ndt, kScreenLanes> screeners{Ndt(screening_options()), Ndt(screening_options())};
  Ndt refiner;
  std::vector<ScanPoint> spread, probes, ground_sample, screen_sample;
  std::vector<Candidate> candidates;
  RegistrationResult result;
};

void CloudPair::State::sample_source() {
  source.spread_obstacles(spread);
  for (auto* sample : {&probes, &ground_sample, &screen_sample}) sample->clear();
  append_sample(spread, 2000, probes);
  append_sample(source.ground_points, 150, ground_sample);
  append_sample(spread, 500, screen_sample);
  append_sample(ground_sample, 100, screen_sample);
}

void CloudPair::State::screen(const HoughResult& votes) {
  constexpr double kHopeless = 0.5;  // of the highest peak
  const auto last = std::find_if(votes.peaks.begin() + 1, votes.peaks.end(), [&](const HoughPeak& peak) {
    return peak.score < kHopeless * votes.peaks[0].score;
  });
  candidates.reserve(votes.peaks.size());
  candidates.resize(static_cast<std::size_t>(last - votes.peaks.begin()));
  workers.for_each(kScreenLanes, [&](std::size_t lane) {
    for (std::size_t i = lane; i < candidates.size(); i += kScreenLanes) {
      Candidate& candidate = candidates[i];
      candidate.coarse =
          grids.settle(votes.peaks[i].T_target_source, target.ground_z - source.ground_z, ground_sample);
      candidate.pose = screeners[lane].align(screen_sample, gaussians, candidate.coarse).T_target_source;
      candidate.evidence = grids.weigh(candidate.pose, probes);
    }
  });
}

RegistrationStatus CloudPair::State::judge(const Candidate& best, const NdtResult& refined) {
  const HitCounts& evidence = best.evidence;
  result.overlap = evidence.hits / std::max<double>(evidence.seen, 1.0);
  result.evidence = evidence.strength() / std::max<double>(evidence.seen, 1.0);
  result.contrast = std::max(1.0 - evidence.slipped_hits / std::max<double>(evidence.hits, 1.0), 0.0);
  for (const Candidate& other : candidates) {
    if (same_place(other.pose, best.pose)) continue;
    result.rival_ratio =
        std::max(result.rival_ratio, other.evidence.strength() / std::max(evidence.strength(), 1.0));
  }
  if (result.overlap < options.min_overlap || evidence.hits < static_cast<int>(kMinPairObstacles))
    return RegistrationStatus::no_match;
  if (result.contrast < options.min_contrast || refined.free_count > 0)
    return RegistrationStatus::unconstrained;
  if (result.evidence < options.min_evidence) return RegistrationStatus::no_match;
  return result.rival_ratio > options.max_rival_ratio ? RegistrationStatus::ambiguous
                                                      : RegistrationStatus::accepted;
}

CloudPair::CloudPair(const RegistrarOptions& options) : state_(Pimpl<State>::make(options)) {
  OptionCheck("RegistrarOptions")
      .between("voxel_size", options.voxel_size, 0.01, 1.0)
      .between("max_range", options.max_range, 1.0, 500.0)
      .positive("max_height", options.max_height)
      .between("min_overlap", options.min_overlap, 0.0, 1.0)
      .between("min_evidence", options.min_evidence, 0.0, 1.0)
      .between("min_contrast", options.min_contrast, 0.0, 1.0)
      .between("max_rival_ratio", options.max_rival_ratio, 0.0, 1.0);
}

bool CloudPair::load(CloudView source, CloudView target, const SearchRegion& region) {
  OptionCheck("SearchRegion")
      .finite("centre", region.centre.x + region.centre.y + region.centre.yaw)
      .between("radius", region.radius, 0.0, 125.0);
  State& s = *state_;
  s.region = region;
  const Vector3 pivot = pivot_of(source);
  const Vector2 centre = region.centre * pivot.head<2>();
  s.workers.for_each(2, [&](std::size_t side) {
    if (side == 0) return s.source.load(source, pivot, s.options.max_range);
    s.target.load(target, {centre.x(), centre.y(), NAN}, s.target_range());
  });
  s.result = {};
  s.result.T_target_source = s.result.T_target_source_coarse = to_pose3(region.centre);
  s.result.dropped_points = s.source.dropped_points + s.target.dropped_points;
  return std::min(s.source.levelled.size(), s.target.levelled.size()) >= kMinPairPoints;
}

const Scan& CloudPair::levelled(Side side) const { return state_->view(side).levelled; }

SearchRegion CloudPair::levelled_region() const {
  return {{0.0, 0.0, state_->region.centre.yaw}, state_->region.radius, state_->region.yaw_range};
}

void CloudPair::fit_target() {
  state_->gaussians.clear();
  state_->gaussians.add(state_->target.levelled);
}

const Scan& CloudPair::keep_obstacles(Side side, const GroundResult& ground) {
  state_->view(side).keep_obstacles(ground);
  return state_->view(side).obstacles;
}

/// Voting costs time for each source point, but none for a target point, so the target's outline is finer.
void CloudPair::choose_voters(Side side, const Clusters& objects) {
  state_->view(side).choose_voters(objects, side == Side::source ? 1.5F : 0.4F);
}

const std::vector<HoughPoint>& CloudPair::voters(Side side) const { return state_->view(side).voters; }

const RegistrationResult& CloudPair::result() const { return state_->result; }

Workers& CloudPair::workers() { return state_->workers; }

const RegistrationResult& CloudPair::choose(const HoughResult& votes) {
  State& s = *state_;
  RegistrationResult& result = s.result;
  const bool flat = std::min(s.source.obstacles.size(), s.target.obstacles.size()) < kMinPairObstacles;
  result.status = flat ? RegistrationStatus::too_few_obstacles : RegistrationStatus::no_match;
  if (flat || votes.peaks.empty()) return result;

  s.workers.for_each(
      2, [&](std::size_t job) { job == 0 ? s.grids.build(s.target, s.target_range()) : s.sample_source(); });
  s.screen(votes);
  // Several peaks may end in the same place. The highest of them is the one to report.
  const Candidate& strongest = *std::max_element(
      s.candidates.begin(), s.candidates.end(),
      [](const auto& a, const auto& b) { return a.evidence.strength() < b.evidence.strength(); });
  Candidate& best = *std::find_if(s.candidates.begin(), s.candidates.end(),
                                  [&](const auto& c) { return same_place(c.pose, strongest.pose); });
  best.pose = strongest.pose;
  const NdtResult& refined = s.refiner.align(s.source.levelled, s.gaussians, best.pose);
  best.pose = refined.T_target_source;
  best.evidence = s.grids.weigh(best.pose, s.probes);

  result.T_target_source_coarse = s.between_clouds(best.coarse);
  result.T_target_source = s.between_clouds(best.pose);
  // From the level frame's axes to the target's, and from the pivot to the source's origin.
  const Vector3 arm = result.T_target_source.linear() * s.source.T_cloud_level.translation();
  const Matrix3 axes = s.target.T_cloud_level.linear();
  Matrix6 change = Matrix6::Zero();
  change.topLeftCorner<3, 3>() = change.bottomRightCorner<3, 3>() = axes;
  change.topRightCorner<3, 3>() = -axes.colwise().cross(arm);
  result.covariance = change * refined.covariance * change.transpose();
  result.status = s.judge(best, refined);
  return result;
}

}  // namespace detail
}  // namespace waymark
