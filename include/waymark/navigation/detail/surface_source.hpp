#pragma once

#include <optional>

#include <waymark/navigation/detail/landmark_source.hpp>
#include <waymark/registration/surface_matcher.hpp>

namespace waymark::detail::navigation {

/// Poses from the map's surfaces. It decides when alignment from the prediction is enough, and when the scan
/// has to be searched for.
class SurfaceSource {
 public:
  SurfaceSource(const SurfaceMap& map, const SurfaceMatcherOptions& options) : matcher_(map, options) {}

  /// From a prediction, and nearby at any heading if that is in doubt.
  WAYMARK_API SurfaceMatch follow(FrontEnd& scan, const UncertainPose3& predicted, double max_radius);

  /// At a place that the landmarks have found. They vouch for it, so a rival close by does not count.
  WAYMARK_API SurfaceMatch confirm(FrontEnd& scan, const Pose3& T_map_sensor);

  /// With no prediction.
  WAYMARK_API SurfaceMatch search(FrontEnd& scan, const Vector3& up, const SearchRegion& region);

 private:
  WAYMARK_API SurfaceMatch accept(SurfaceMatch match, bool forget);

  SurfaceMatcher matcher_;
  double usual_overlap_ = 0.0;  ///< of the latest matches
};

}  // namespace waymark::detail::navigation

#if WAYMARK_DEFINES(navigation) && WAYMARK_HAS_CERES
#include <algorithm>

namespace waymark::detail::navigation {

SurfaceMatch SurfaceSource::follow(FrontEnd& scan, const UncertainPose3& predicted, double max_radius) {
  using registration::is_same_place;
  constexpr double kMaxSigma = 0.4;        // m; from farther off, NDT may end a voxel short of the truth
  constexpr double kDoubtfulShare = 0.85;  // of the usual overlap; such a slip loses more than this leaves
  constexpr double kClearlyBetter = 1.1;   // times the overlap that another place needs to win
  constexpr double kMinRadius = 5.0;       // m
  constexpr double kMinCoverage = 0.15;    // with less, there is no map to search
  const double sigma = horizontal_sigma(predicted.covariance);
  SurfaceMatch fit = matcher_.refine(scan.thinned(), predicted.T_map_sensor);
  const bool as_predicted = fit.accepted() && is_same_place(fit.T_map_sensor, predicted.T_map_sensor);
  // Along a free direction there is nothing to slip on, and the prediction may be as uncertain as it likes.
  const bool sure = as_predicted && (sigma < kMaxSigma || fit.free_count > 0);
  if (sure && fit.overlap >= kDoubtfulShare * usual_overlap_) return accept(fit, false);
  if (fit.status == RegistrationStatus::too_few_points || (sigma < kMaxSigma && fit.coverage < kMinCoverage))
    return fit;

  const Vector3 expected_up = predicted.T_map_sensor.linear().row(2).transpose();
  const Vector3 up =
      scan.step().tracking() && sigma < kMaxSigma ? expected_up : scan.find_up(expected_up).front();
  const double radius = std::min(kMinRadius + 3.0 * sigma, std::max(max_radius, kMinRadius));
  const SurfaceMatch found = matcher_.search(
      scan.joined(), up, SearchRegion::near(predicted.T_map_sensor.translation().head<2>(), radius));
  const bool same = is_same_place(found.T_map_sensor, fit.T_map_sensor);
  const bool better = !same && found.overlap > kClearlyBetter * fit.overlap;
  if (found.accepted() && (same || better || !sure))
    return accept(matcher_.refine(scan.thinned(), found.T_map_sensor), true);
  // The scene has changed, or is one of several alike: the prediction and the search's best pose decide.
  if (fit.accepted() &&
      ((sure && !better) || (same && found.status == RegistrationStatus::ambiguous && as_predicted)))
    return accept(fit, false);
  if (fit.accepted()) fit.status = found.accepted() ? RegistrationStatus::ambiguous : found.status;
  return fit;
}

SurfaceMatch SurfaceSource::confirm(FrontEnd& scan, const Pose3& T_map_sensor) {
  constexpr double kRadius = 0.5;                // m
  constexpr double kYawRange = to_radians(2.0);  // rad
  const Vector3 up = T_map_sensor.linear().row(2).transpose();
  const Pose2 centre = to_pose2(T_map_sensor * rotation_pose(levelling(up).transpose()));
  const SurfaceMatch found = matcher_.search(scan.joined(), up, {centre, kRadius, kYawRange});
  const bool fits = found.accepted() || found.status == RegistrationStatus::ambiguous ||
                    found.status == RegistrationStatus::unconstrained;
  return fits ? accept(matcher_.refine(scan.thinned(), found.T_map_sensor), true) : found;
}

SurfaceMatch SurfaceSource::search(FrontEnd& scan, const Vector3& up, const SearchRegion& region) {
  const SurfaceMatch found = matcher_.search(scan.joined(), up, region);
  return found.accepted() ? accept(matcher_.refine(scan.thinned(), found.T_map_sensor), true) : found;
}

SurfaceMatch SurfaceSource::accept(SurfaceMatch match, bool forget) {
  constexpr double kSmoothing = 0.3;  // the weight of the latest scan
  if (match.accepted()) usual_overlap_ += (forget ? 1.0 : kSmoothing) * (match.overlap - usual_overlap_);
  return match;
}

}  // namespace waymark::detail::navigation
#endif
