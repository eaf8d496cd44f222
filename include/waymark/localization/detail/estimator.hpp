#pragma once

#include <optional>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>
#include <waymark/localization/estimate.hpp>
#include <waymark/localization/factor.hpp>
#include <waymark/localization/options.hpp>

namespace waymark::detail {

/// The compiled part of a localizer: odometry, the sliding window and the states. See BasicLocalizer.
class Estimator {
 public:
  Estimator(LandmarkMap map, const LocalizerOptions& options);

  const LandmarkMap& map() const;
  void start(const SearchRegion& region);
  void start_at(double time, const Pose2& T_map_sensor, const Matrix3& covariance);
  bool add_odometry(const OdometrySample& sample);
  bool add_motion(double from, double to, const Pose3& T_from_to, const Matrix6& covariance);
  void add_factor(double time, PoseFactor factor);
  std::optional<PoseEstimate> pose_at(double time) const;
  LocalizerState state() const;

  /// The sensor's velocity during a sweep with point times, which is the next scan.
  Twist sweep_velocity(double time, CloudView scan);

  /// A scan is `begin_scan`, then `offer` for as long as a region is returned, then `end_scan`.
  std::optional<SearchRegion> begin_scan(double time);
  std::optional<SearchRegion> offer(const LandmarkMatch& match);
  const LocalizationResult& end_scan(const Sightings& sightings);

 private:
  struct State;
  Pimpl<State> state_;
};

}  // namespace waymark::detail
