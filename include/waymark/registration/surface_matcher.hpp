#pragma once

#include <cstddef>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/landmarks/surface_map.hpp>
#include <waymark/matching/hough.hpp>
#include <waymark/registration/detail/surface_patch.hpp>
#include <waymark/registration/ndt.hpp>
#include <waymark/registration/registration.hpp>

namespace waymark {
namespace detail::registration {

/// m: a wider region is searched in parts of this radius, on a coarse grid.
inline constexpr double kPartRadius = 45.0;

/// Whether two poses are so close that NDT would lead from both to one.
WAYMARK_API bool is_same_place(const Pose3& a, const Pose3& b);

}  // namespace detail::registration

struct SurfaceMatcherOptions {
  double max_range = 60.0;     ///< m: farther points are not used
  double min_overlap = 0.5;    ///< least SurfaceMatch::overlap for `search`
  double min_contrast = 0.15;  ///< least SurfaceMatch::contrast for `search`
  double max_rival_ratio =
      0.6;          ///< `search` declines if another place has more than this share of the evidence
  int threads = 1;  ///< the result is the same with any number
};

/// Six-vectors are as in NdtResult: a shift of the sensor, then a rotation vector, along the map's axes.
struct SurfaceMatch {
  RegistrationStatus status = RegistrationStatus::too_few_points;
  Pose3 T_map_sensor = Pose3::Identity();          ///< the best pose found; trust it only if accepted
  Matrix6 covariance = Matrix6::Identity() * 1e6;  ///< huge along what the scene leaves free
  int free_count = 6;                              ///< how many such directions there are
  double coverage = 0.0;  ///< the share of the points that fall where the map has anything
  double overlap = 0.0;   ///< the share of those, without level ground, that lie on its surfaces
  double contrast =
      0.0;  ///< of `search`: the share of those that the least harmful slip of a voxel or so loses
  double rival_ratio = 0.0;  ///< of `search`: the evidence for the best other place, over that for this one

  bool accepted() const { return status == RegistrationStatus::accepted; }
};

/// Finds a scan's pose on the surface layer of a map, in six degrees of freedom: the Hough search and NDT of
/// Gálai, Nagy and Benedek 2016, against a prior map.
///
/// Clouds are in the sensor's frame, deskewed, and thinned to about a quarter of the map's voxels. A cloud
/// may join several scans. Results last until the next call.
class SurfaceMatcher {
 public:
  WAYMARK_API explicit SurfaceMatcher(SurfaceMap map, const SurfaceMatcherOptions& options = {});

  /// Aligns from a guess that is good to about a metre and a few degrees. It accepts on less evidence than
  /// `search`, so the guess must come from a pose that was right. Throws if the guess is not finite.
  WAYMARK_API const SurfaceMatch& refine(CloudView cloud, const Pose3& T_map_sensor);

  /// Finds the pose with no guess. `up` is in the sensor's frame, and good to some degrees. The region's
  /// heading is that of the sensor's frame once the shortest turn has levelled it. The cost follows the
  /// mapped area in the region.
  WAYMARK_API const SurfaceMatch& search(CloudView cloud, const Vector3& up, const SearchRegion& region = {});

  const SurfaceMap& map() const { return patch_.map(); }

 private:
  struct Candidate {
    Pose3 T_map_sensor;
    double evidence;
  };

  /// Hits on structure that a pose loses when it slips.
  struct Slips {
    double mean;
    double least;
  };

  WAYMARK_API bool load(CloudView cloud);
  WAYMARK_API detail::registration::SurfaceHits align(const Pose3& guess);
  WAYMARK_API Slips slip(const std::vector<Vector3>& points, const Pose3& pose, double hits) const;
  WAYMARK_API std::vector<SearchRegion> split(const SearchRegion& region);
  WAYMARK_API void choose_voters(const Matrix3& R_level_sensor);
  WAYMARK_API void propose(const SearchRegion& region, const Matrix3& R_level_sensor);

  SurfaceMatcherOptions options_;
  detail::registration::SurfacePatch patch_;
  Ndt refiner_, screener_;
  HoughMatcher fine_hough_, coarse_hough_;
  std::vector<Vector3> points_, probes_, few_probes_;
  detail::registration::TerrainFloor scan_floor_;
  std::vector<HoughPoint> voters_, targets_;
  std::vector<SearchRegion> whole_map_;
  std::vector<Candidate> candidates_;
  SurfaceMatch match_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(registration)
#include <algorithm>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/detail/random.hpp>
#include <waymark/core/error.hpp>

namespace waymark {
namespace detail::registration {

/// Points vote only for what is about as high above the ground. -1 is the ground itself.
inline int height_band(double height) {
  constexpr double kTops[] = {0.3, 1.5, 3.0, 6.0};  // m: ground, cars and hedges, a storey, trees
  return static_cast<int>(std::upper_bound(std::begin(kTops), std::end(kTops), height) - std::begin(kTops)) -
         1;
}

/// One point at random from each of `count` stretches.
inline void draw_sample(const std::vector<Vector3>& points, std::size_t count, std::vector<Vector3>& sample) {
  Random random(1);
  count = std::min(count, points.size());
  sample.clear();
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t first = i * points.size() / count;
    sample.push_back(points[first + random.below((i + 1) * points.size() / count - first)]);
  }
}

bool is_same_place(const Pose3& a, const Pose3& b) {
  constexpr double kShift = 1.0;             // m
  constexpr double kTurn = to_radians(5.0);  // rad
  return (a.translation() - b.translation()).norm() < kShift &&
         rotation_log(a.linear().transpose() * b.linear()).norm() < kTurn;
}

}  // namespace detail::registration

SurfaceMatcher::SurfaceMatcher(SurfaceMap map, const SurfaceMatcherOptions& options)
    : options_(options), patch_(std::move(map)) {
  detail::OptionCheck("SurfaceMatcherOptions")
      .between("max_range", options.max_range, 1.0, 200.0)
      .between("min_overlap", options.min_overlap, 0.0, 1.0)
      .between("min_contrast", options.min_contrast, 0.0, 1.0)
      .between("max_rival_ratio", options.max_rival_ratio, 0.0, 1.0)
      .between("threads", options.threads, 1, 256);
  refiner_ = Ndt({/*max_points=*/6000, /*max_iterations=*/20, /*tolerance=*/1e-3, options.threads});
  screener_ = Ndt({/*max_points=*/800, /*max_iterations=*/8, /*tolerance=*/0.02});
  fine_hough_ = HoughMatcher({/*cell_size=*/0.5, options.max_range, /*max_peaks=*/12, options.threads});
  coarse_hough_ = HoughMatcher({/*cell_size=*/1.0, options.max_range, /*max_peaks=*/8, options.threads});
}

const SurfaceMatch& SurfaceMatcher::refine(CloudView cloud, const Pose3& T_map_sensor) {
  constexpr double kLenience = 0.7;     // of the overlap that a search needs
  constexpr double kMinCoverage = 0.3;  // with less, the scan has all but left the map
  if (!detail::all_finite(T_map_sensor.matrix())) throw Error("SurfaceMatcher: the guess is not finite");
  // NOLINTNEXTLINE(performance-unnecessary-copy-initialization): it may be part of the last result
  const Pose3 guess = T_map_sensor;
  match_ = {};
  match_.T_map_sensor = guess;
  if (!load(cloud)) return match_;
  align(guess);
  const bool fits = match_.coverage >= kMinCoverage && match_.overlap >= kLenience * options_.min_overlap;
  match_.status = fits ? RegistrationStatus::accepted : RegistrationStatus::no_match;
  return match_;
}

const SurfaceMatch& SurfaceMatcher::search(CloudView cloud, const Vector3& up, const SearchRegion& region) {
  using namespace detail::registration;
  constexpr std::size_t kMinVoters = 20;
  constexpr double kMinCoverage = 0.6;
  detail::OptionCheck("SurfaceMatcher")
      .positive("up", up.norm())
      .finite("region.centre", region.centre.x + region.centre.y + region.centre.yaw)
      .at_least("region.radius", region.radius, 0.0);
  match_ = {};
  if (!load(cloud)) return match_;
  const Matrix3 R_level_sensor =
      Eigen::Quaternion<double, Eigen::DontAlign>::FromTwoVectors(up, Vector3::UnitZ()).toRotationMatrix();
  choose_voters(R_level_sensor);
  match_.status = RegistrationStatus::too_few_obstacles;
  if (voters_.size() < kMinVoters) return match_;

  candidates_.clear();
  for (const SearchRegion& part : split(region)) propose(part, R_level_sensor);
  match_.status = RegistrationStatus::no_match;
  if (candidates_.empty()) return match_;
  const Candidate best =
      *std::max_element(candidates_.begin(), candidates_.end(),
                        [](const auto& a, const auto& b) { return a.evidence < b.evidence; });
  const SurfaceHits hits = align(best.T_map_sensor);
  match_.contrast = slip(probes_, match_.T_map_sensor, hits.structure).least / std::max(hits.structure, 1.0);
  for (const Candidate& other : candidates_) {
    if (is_same_place(other.T_map_sensor, best.T_map_sensor) ||
        is_same_place(other.T_map_sensor, match_.T_map_sensor))
      continue;
    match_.rival_ratio = std::max(match_.rival_ratio, other.evidence / std::max(best.evidence, 1.0));
  }
  if (match_.coverage < kMinCoverage || match_.overlap < options_.min_overlap) return match_;
  match_.status = match_.contrast < options_.min_contrast || match_.free_count > 0
                      ? RegistrationStatus::unconstrained
                  : match_.rival_ratio > options_.max_rival_ratio ? RegistrationStatus::ambiguous
                                                                  : RegistrationStatus::accepted;
  return match_;
}

/// Keeps the points in range, and returns whether they are enough.
bool SurfaceMatcher::load(CloudView cloud) {
  constexpr std::size_t kMinPoints = 100, kProbes = 2000;
  points_.clear();
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    const CloudPoint point = cloud[i];
    const Vector3 p(point.x, point.y, point.z);
    if (detail::is_at_most(p.squaredNorm(), options_.max_range * options_.max_range)) points_.push_back(p);
  }
  detail::registration::draw_sample(points_, kProbes, probes_);
  return points_.size() >= kMinPoints && !map().empty();
}

detail::registration::SurfaceHits SurfaceMatcher::align(const Pose3& guess) {
  // NDT's covariance allows for the errors of a single scan as its target. A map averages many. With this
  // factor, the 95 % ellipse holds the truth about that often on real second passes: see docs/accuracy.md.
  constexpr double kVarianceFactor = 0.13;
  patch_.cover(guess.translation().head<2>(), options_.max_range);
  const NdtResult& fit = refiner_.align(points_, patch_.target(), guess);
  const auto hits = patch_.count_hits(probes_, fit.T_target_source);
  match_.T_map_sensor = fit.T_target_source;
  match_.covariance = kVarianceFactor * fit.covariance;
  match_.free_count = fit.free_count;
  match_.coverage = hits.covered / hits.points;
  match_.overlap = hits.overlap();
  return hits;
}

/// Foliage, and a wall along the road, are hit from a wrong pose as well. What a slip loses is the evidence.
SurfaceMatcher::Slips SurfaceMatcher::slip(const std::vector<Vector3>& points, const Pose3& pose,
                                           double hits) const {
  constexpr int kDirections = 8;
  const double distance = 1.25 * map().voxel_size();
  Slips lost{0.0, hits};
  for (int i = 0; i < kDirections; ++i) {
    const double angle = 2.0 * kPi * i / kDirections;
    Pose3 slipped = pose;
    slipped.translation() += distance * Vector3(std::cos(angle), std::sin(angle), 0.0);
    const double loss = hits - patch_.count_hits(points, slipped).structure;
    lost = {lost.mean + loss / kDirections, std::min(lost.least, loss)};
  }
  return lost;
}

/// A wide region becomes the circles around those squares of a grid in which the map has level ground.
std::vector<SearchRegion> SurfaceMatcher::split(const SearchRegion& region) {
  using detail::registration::kPartRadius;
  if (region.radius <= kPartRadius) return {region};
  if (whole_map_.empty()) {
    const double side = std::sqrt(2.0) * kPartRadius;
    detail::CellIndex<std::uint64_t> squares;
    for (const Surfel& surfel : map().surfels()) {
      const std::int32_t x = detail::cell_of(surfel.position.x(), side),
                         y = detail::cell_of(surfel.position.y(), side);
      if (surfel.level() && squares.add(detail::cell_key(x, y)) == whole_map_.size())
        whole_map_.push_back(SearchRegion::near({(x + 0.5) * side, (y + 0.5) * side}, kPartRadius));
    }
  }
  std::vector<SearchRegion> parts;
  for (SearchRegion part : whole_map_) {
    part.centre.yaw = region.centre.yaw;
    part.yaw_range = region.yaw_range;
    if ((part.centre.translation() - region.centre.translation()).norm() - kPartRadius < region.radius)
      parts.push_back(part);
  }
  return parts;
}

/// One voter for each square and height band in which the scan has something above the ground.
void SurfaceMatcher::choose_voters(const Matrix3& R_level_sensor) {
  constexpr double kSpacing = 0.75;  // m
  constexpr std::size_t kFewProbes = 800;
  scan_floor_.clear();
  for (const Vector3& point : points_) scan_floor_.add(R_level_sensor * point);
  detail::CellIndex<detail::Cell3> taken;
  voters_.clear();
  for (const Vector3& point : points_) {
    const Vector3 p = R_level_sensor * point;
    const int band = detail::registration::height_band(scan_floor_.height_of(p));
    if (band >= 0 && taken.add({detail::cell_of(p.x(), kSpacing), detail::cell_of(p.y(), kSpacing), band}) ==
                         voters_.size())
      voters_.push_back({p.head<2>(), static_cast<std::uint8_t>(band)});
  }
  detail::registration::draw_sample(probes_, kFewProbes, few_probes_);
}

/// Adds a candidate for each Hough peak in the region: set on the ground, roughly aligned, and weighed.
void SurfaceMatcher::propose(const SearchRegion& region, const Matrix3& R_level_sensor) {
  using namespace detail::registration;
  constexpr double kHopeless = 0.5;  // of the highest peak
  patch_.cover(region.centre.translation(), region.radius + options_.max_range);
  targets_.clear();
  for (const Surfel& surfel : patch_.surfels()) {
    if (surfel.level()) continue;
    const auto band =
        static_cast<std::uint8_t>(std::max(height_band(patch_.floor().height_of(surfel.position)), 0));
    const Vector2 middle = surfel.position.head<2>();
    targets_.push_back({middle, band});
    if (surfel.shape != SurfelShape::plane) continue;
    const Vector2 along = Vector2(-surfel.axis.y(), surfel.axis.x()) * (map().voxel_size() / 3.0);
    targets_.insert(targets_.end(), {{middle - along, band}, {middle + along, band}});
  }
  HoughMatcher& hough = region.radius < kPartRadius ? fine_hough_ : coarse_hough_;
  const std::vector<HoughPeak>& peaks = hough.match(voters_, targets_, region).peaks;
  for (const HoughPeak& peak : peaks) {
    if (peak.score < kHopeless * peaks.front().score) break;
    std::optional<Pose3> guess = patch_.floor().settle(scan_floor_, peak.T_target_source);
    if (!guess) continue;
    guess->linear() = guess->linear() * R_level_sensor;
    const Pose3& pose = screener_.align(few_probes_, patch_.target(), *guess).T_target_source;
    // Hits speak for a pose and misses against it, which tells apart the corners of a regular yard.
    const SurfaceHits hits = patch_.count_hits(few_probes_, pose);
    candidates_.push_back({pose, slip(few_probes_, pose, hits.structure).mean * hits.overlap()});
  }
}

}  // namespace waymark
#endif
