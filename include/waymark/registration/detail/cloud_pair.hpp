#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/ground/ground_result.hpp>
#include <waymark/ground/up_direction.hpp>
#include <waymark/matching/hough.hpp>
#include <waymark/registration/detail/levelled_cloud.hpp>
#include <waymark/registration/detail/target_raster.hpp>
#include <waymark/registration/registration.hpp>
#include <waymark/segmentation/clusters.hpp>

namespace waymark::detail::registration {

/// An Ndt with the default options otherwise.
WAYMARK_API Ndt ndt_with_threads(int threads);

/// The steps of BasicRegistrar that lie between its stages. Except in the result, poses are between the level
/// frames of the two clouds.
class CloudPair {
 public:
  WAYMARK_API explicit CloudPair(const RegistrarOptions& options);
  WAYMARK_API CloudPair(CloudPair&&) noexcept;
  WAYMARK_API CloudPair& operator=(CloudPair&&) noexcept;
  WAYMARK_API ~CloudPair();

  /// For each cloud, the rotation T_cloud_upright.
  struct Mountings {
    Pose3 source = Pose3::Identity();
    Pose3 target = Pose3::Identity();
  };

  /// The mountings to try if the clouds do not match as upright ones. There are none if both look upright.
  WAYMARK_API const std::vector<Mountings>& other_mountings(CloudView source, CloudView target);

  /// Thins and levels both clouds. False if one is too small.
  WAYMARK_API bool load(CloudView source, CloudView target, const SearchRegion& region,
                        const Mountings& mountings);

  /// Fits the target's Gaussians. It can run beside the search for voters.
  WAYMARK_API void fit_ndt_target();

  /// Completes and aligns each peak roughly, and returns the pose with the most evidence, if there is any.
  WAYMARK_API std::optional<Pose3> best_hypothesis(const HoughResult& votes);

  /// Gives the verdict on the best hypothesis, as NDT has refined it.
  WAYMARK_API const RegistrationResult& verify(const NdtResult& refined);

  /// The same for a refiner that gives only a pose, or none.
  WAYMARK_API const RegistrationResult& verify_pose(const std::optional<Pose3>& refined);

  LevelledCloud& source() { return source_; }
  LevelledCloud& target() { return target_; }
  SearchRegion levelled_region() const {
    return {{0.0, 0.0, region_.centre.yaw}, region_.radius, region_.yaw_range};
  }
  const NdtTarget& ndt_target() const { return ndt_target_; }
  RegistrationResult& result() { return result_; }
  Workers& workers() { return workers_; }

 private:
  static constexpr std::size_t kMinPoints = 100;  // of each cloud, after thinning
  static constexpr int kMinObstacles = 50;        // points of each cloud, and hits of a pose
  // Voting takes time for each source point but none for a target point, so the target's outline is finer.
  static constexpr float kSourceSpacing = 1.5F;  // m
  static constexpr float kTargetSpacing = 0.4F;  // m

  struct Hypothesis {
    Pose3 coarse;  ///< a Hough peak, with height and tilt
    Pose3 pose;
    HitCounts counts;
  };

  double target_range() const { return options_.max_range + region_.radius; }
  WAYMARK_API Pose3 between_clouds(const Pose3& between_levels) const;
  WAYMARK_API void sample_source();
  WAYMARK_API void make_hypotheses(const std::vector<HoughPeak>& peaks);
  WAYMARK_API void score(const Hypothesis& best);
  WAYMARK_API RegistrationStatus verdict(int hits, int free_count) const;

  RegistrarOptions options_;
  Workers workers_;
  SearchRegion region_;
  LevelledCloud source_;
  LevelledCloud target_;
  UpEstimator up_;
  std::vector<Mountings> mountings_;
  TargetRaster raster_;
  NdtTarget ndt_target_;
  std::array<Ndt, 2> quick_ndts_;  ///< for hypotheses, which up to two threads share
  std::vector<ScanPoint> uniform_obstacles_, obstacle_sample_, ground_sample_, ndt_sample_;  // of the source
  std::vector<Hypothesis> hypotheses_;
  std::size_t best_ = 0;
  RegistrationResult result_;
};

}  // namespace waymark::detail::registration

#if WAYMARK_DEFINES(registration)
#include <algorithm>
#include <cmath>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/registration/detail/ndt_spectrum.hpp>

namespace waymark::detail::registration {

/// Copies at most `count` evenly spaced points to the end of `to`.
inline void append_sample(const std::vector<ScanPoint>& from, std::size_t count, std::vector<ScanPoint>& to) {
  to.reserve(to.size() + count);
  count = std::min(count, from.size());
  for (std::size_t i = 0; i < count; ++i) to.push_back(from[i * from.size() / count]);
}

/// Whether two hypotheses are the same answer, and not rivals.
inline bool same_place(const Pose3& a, const Pose3& b) {
  constexpr double kMaxDistance = 1.0;  // m
  constexpr double kMaxYaw = 0.035;     // rad, two degrees
  return (a.translation() - b.translation()).norm() < kMaxDistance &&
         std::abs(wrap_angle(to_pose2(a).yaw - to_pose2(b).yaw)) < kMaxYaw;
}

inline bool is_rigid(const Pose3& pose) {
  constexpr double kTolerance = 1e-3;  // allows for a rotation that was composed in floats
  return all_finite(pose.matrix()) && pose.linear().determinant() > 0.0 &&
         is_less((pose.linear().transpose() * pose.linear() - Matrix3::Identity()).norm(), kTolerance);
}

Ndt ndt_with_threads(int threads) {
  NdtOptions options;
  options.threads = threads;
  return Ndt(options);
}

/// Counting hits needs a pose that is right only to a fraction of a raster cell.
inline Ndt quick_ndt() {
  NdtOptions options;
  options.max_iterations = 5;
  options.tolerance = 0.02;
  return Ndt(options);
}

CloudPair::CloudPair(const RegistrarOptions& options)
    : options_(options),
      workers_(options.threads),
      source_(options, kSourceSpacing),
      target_(options, kTargetSpacing),
      quick_ndts_{quick_ndt(), quick_ndt()} {
  OptionCheck("RegistrarOptions")
      .between("voxel_size", options.voxel_size, 0.01, 1.0)
      .between("max_range", options.max_range, 1.0, 500.0)
      .positive("max_height", options.max_height)
      .between("min_overlap", options.min_overlap, 0.0, 1.0)
      .between("min_evidence", options.min_evidence, 0.0, 1.0)
      .between("min_contrast", options.min_contrast, 0.0, 1.0)
      .between("max_rival_ratio", options.max_rival_ratio, 0.0, 1.0)
      .between("min_height", options.min_height, 0.0, 100.0);
}

CloudPair::CloudPair(CloudPair&&) noexcept = default;
CloudPair& CloudPair::operator=(CloudPair&&) noexcept = default;
CloudPair::~CloudPair() = default;

const std::vector<CloudPair::Mountings>& CloudPair::other_mountings(CloudView source, CloudView target) {
  constexpr double kMaxTilt = to_radians(10.0);  // that the ground plane's fit is sure to level
  const auto mounting_of = [&](CloudView cloud) {
    const bool is_scan = pivot_of(cloud).isZero();
    return ground::level_frame(is_scan ? up_.estimate(cloud).up : Vector3::UnitZ(), kMaxTilt);
  };
  const Mountings both{mounting_of(source), mounting_of(target)};
  const bool source_tilted = !both.source.linear().isIdentity(),
             target_tilted = !both.target.linear().isIdentity();
  mountings_.clear();
  if (source_tilted || target_tilted) mountings_.push_back(both);
  // The target may be a map in a local frame, whose origin is no viewpoint.
  if (source_tilted && target_tilted) mountings_.push_back({both.source});
  return mountings_;
}

bool CloudPair::load(CloudView source, CloudView target, const SearchRegion& region,
                     const Mountings& mountings) {
  OptionCheck("SearchRegion")
      .finite("centre", region.centre.x + region.centre.y + region.centre.yaw)
      .between("radius", region.radius, 0.0, 125.0);
  region_ = region;
  const Vector3 pivot = pivot_of(source);
  const Vector2 pivot_xy = pivot.head<2>();
  workers_.for_each(2, [&](std::size_t job) {
    if (job == 0) return source_.load(source, pivot_xy, pivot.z(), options_.max_range, mountings.source);
    // The z of a tilted scan says nothing of where its ground is.
    const auto centre_z = mountings.target.linear().isIdentity() ? std::nullopt : std::optional(0.0);
    target_.load(target, region.centre * pivot_xy, centre_z, target_range(), mountings.target);
  });
  result_ = {};
  result_.T_target_source = result_.T_target_source_coarse = to_pose3(region.centre);
  result_.dropped_points = source_.dropped_points + target_.dropped_points;
  return std::min(source_.points.size(), target_.points.size()) >= kMinPoints;
}

void CloudPair::fit_ndt_target() {
  ndt_target_.clear();
  ndt_target_.add(target_.points);
}

std::optional<Pose3> CloudPair::best_hypothesis(const HoughResult& votes) {
  const bool flat = std::min(source_.obstacles.size(), target_.obstacles.size()) < std::size_t{kMinObstacles};
  result_.status = flat ? RegistrationStatus::too_few_obstacles : RegistrationStatus::no_match;
  if (flat || votes.peaks.empty()) return std::nullopt;

  workers_.for_each(
      2, [&](std::size_t job) { job == 0 ? raster_.build(target_, target_range()) : sample_source(); });
  make_hypotheses(votes.peaks);
  const Hypothesis& strongest = *std::max_element(
      hypotheses_.begin(), hypotheses_.end(),
      [](const auto& a, const auto& b) { return a.counts.evidence() < b.counts.evidence(); });
  // Several peaks may converge to that pose. The highest of them is reported as the coarse one.
  const auto best = std::find_if(hypotheses_.begin(), hypotheses_.end(),
                                 [&](const auto& each) { return same_place(each.pose, strongest.pose); });
  *best = {best->coarse, strongest.pose, strongest.counts};
  best_ = static_cast<std::size_t>(best - hypotheses_.begin());
  result_.T_target_source_coarse = between_clouds(best->coarse);
  result_.T_target_source = between_clouds(best->pose);
  return best->pose;
}

void CloudPair::sample_source() {
  constexpr std::size_t kHitPoints = 2000;     // obstacle points whose hits are counted
  constexpr std::size_t kTerrainPoints = 150;  // ground points that fix height and tilt
  constexpr std::size_t kNdtObstaclePoints = 500, kNdtGroundPoints = 100;  // for the quick alignment
  source_.resample_obstacles(uniform_obstacles_);
  for (auto* sample : {&obstacle_sample_, &ground_sample_, &ndt_sample_}) sample->clear();
  append_sample(uniform_obstacles_, kHitPoints, obstacle_sample_);
  append_sample(source_.ground_points, kTerrainPoints, ground_sample_);
  append_sample(uniform_obstacles_, kNdtObstaclePoints, ndt_sample_);
  append_sample(ground_sample_, kNdtGroundPoints, ndt_sample_);
}

void CloudPair::make_hypotheses(const std::vector<HoughPeak>& peaks) {
  constexpr double kMinPeakShare = 0.5;  // of the highest peak's score
  const auto last = std::find_if(peaks.begin() + 1, peaks.end(), [&](const HoughPeak& peak) {
    return peak.score < kMinPeakShare * peaks[0].score;
  });
  hypotheses_.reserve(peaks.size() + 1);  // verify_pose adds one.
  hypotheses_.resize(static_cast<std::size_t>(last - peaks.begin()));
  workers_.for_each(quick_ndts_.size(), [&](std::size_t job) {
    for (std::size_t i = job; i < hypotheses_.size(); i += quick_ndts_.size()) {
      Hypothesis& each = hypotheses_[i];
      each.coarse = raster_.lay_on_ground(peaks[i].T_target_source, target_.ground_z - source_.ground_z,
                                          ground_sample_);
      each.pose = quick_ndts_[job].align(ndt_sample_, ndt_target_, each.coarse).T_target_source;
      each.counts = raster_.count_hits(each.pose, obstacle_sample_);
    }
  });
}

const RegistrationResult& CloudPair::verify(const NdtResult& refined) {
  Hypothesis& best = hypotheses_[best_];
  best.pose = refined.T_target_source;
  best.counts = raster_.count_hits(best.pose, obstacle_sample_);
  result_.T_target_source = between_clouds(best.pose);

  // From the level frame's axes to the target's, and from the pivot to the source's origin.
  const Vector3 arm = result_.T_target_source.linear() * source_.T_cloud_level.translation();
  const Matrix3 axes = target_.T_cloud_level.linear();
  Matrix6 jacobian = Matrix6::Zero();
  jacobian.topLeftCorner<3, 3>() = jacobian.bottomRightCorner<3, 3>() = axes;
  jacobian.topRightCorner<3, 3>() = -axes.colwise().cross(arm);
  result_.covariance = jacobian * refined.covariance * jacobian.transpose();

  score(best);
  result_.status = verdict(best.counts.hits, refined.free_count);
  return result_;
}

/// A quick NDT from the pose measures how well the scene constrains it. The distance that NDT moves is taken
/// as one more standard deviation, so a biased refiner gets a wide covariance.
const RegistrationResult& CloudPair::verify_pose(const std::optional<Pose3>& refined) {
  if (!refined || !is_rigid(*refined)) return result_;
  hypotheses_.push_back(hypotheses_[best_]);  // If the refiner has left its guess, that is a rival.
  NdtResult check = quick_ndts_[0].align(source_.points, ndt_target_, *refined);
  const Vector6 disagreement = ndt::motion_between(*refined, check.T_target_source);
  check.covariance += disagreement * disagreement.transpose();
  check.T_target_source = *refined;
  return verify(check);
}

void CloudPair::score(const Hypothesis& best) {
  const HitCounts& counts = best.counts;
  result_.overlap = counts.hits / std::max<double>(counts.observed, 1.0);
  result_.evidence = counts.evidence() / std::max<double>(counts.observed, 1.0);
  result_.contrast = std::max(1.0 - counts.max_shifted_hits / std::max<double>(counts.hits, 1.0), 0.0);
  for (const Hypothesis& other : hypotheses_) {
    if (same_place(other.pose, best.pose)) continue;
    result_.rival_ratio =
        std::max(result_.rival_ratio, other.counts.evidence() / std::max(counts.evidence(), 1.0));
  }
}

RegistrationStatus CloudPair::verdict(int hits, int free_count) const {
  if (result_.overlap < options_.min_overlap || hits < kMinObstacles) return RegistrationStatus::no_match;
  if (result_.contrast < options_.min_contrast || free_count > 0) return RegistrationStatus::unconstrained;
  if (result_.evidence < options_.min_evidence) return RegistrationStatus::no_match;
  return result_.rival_ratio > options_.max_rival_ratio ? RegistrationStatus::ambiguous
                                                        : RegistrationStatus::accepted;
}

Pose3 CloudPair::between_clouds(const Pose3& between_levels) const {
  return target_.T_cloud_level * between_levels * source_.T_cloud_level.inverse();
}

}  // namespace waymark::detail::registration
#endif
