#pragma once

#include <optional>

#include <waymark/localization/detail/belief.hpp>
#include <waymark/localization/estimate.hpp>

namespace waymark::detail {

/// A pose in the map with its covariance.
struct UncertainPose {
  Pose2 pose{};
  Matrix3 covariance = Matrix3::Zero();
};

/// Whether two estimates can be of the same pose. It is generous, as wheels slip and bodies sway.
bool agree(const UncertainPose& a, const UncertainPose& b);

/// Decides where the matcher looks, and what its answers mean.
///
/// A scan is tried around the predicted pose, then nearby at any heading, then on the whole map.
class Search {
 public:
  enum class Verdict {
    none,       ///< nothing matched
    follows,    ///< the match agrees with the prediction
    doubtful,   ///< it agrees, but explains much less of the scan than is usual
    elsewhere,  ///< it contradicts the prediction, and no other scan has said so yet
    found,      ///< there was no prediction, or two scans in a row agree against it
  };

  /// Starts again without a prediction. With `heading_known`, the region follows the vehicle's motion.
  void restart(const SearchRegion& region, bool heading_known);

  /// Starts on a scan that comes `motion` after the last one, and returns the first region to try.
  std::optional<SearchRegion> begin(const std::optional<UncertainPose>& prediction, const Motion& motion);

  /// Takes the matcher's answer for the last region, and returns the next one to try.
  std::optional<SearchRegion> offer(const LandmarkMatch& match);

  /// Ends a scan that had this many sightings.
  Verdict end(std::size_t sightings);

  /// The match that the verdict is about.
  const LandmarkMatch& match() const { return match_; }

  /// Whether so many scans in a row have spoken against the prediction that it must be given up.
  bool refuted() const;

 private:
  enum class Reach { predicted, nearby, everywhere };
  std::optional<SearchRegion> widen();
  Verdict judge(const UncertainPose& matched, double support) const;

  SearchRegion nearby_;
  bool heading_known_ = false;
  std::optional<UncertainPose> prediction_;
  std::optional<UncertainPose> rival_;  ///< where the last scan matched against the prediction
  Reach reach_ = Reach::everywhere;
  Verdict verdict_ = Verdict::none;
  LandmarkMatch match_;
  double usual_support_ = 0.0;
  unsigned misses_ = 0;          ///< scans since the last good match
  unsigned contradictions_ = 0;  ///< those of them that should have matched
};

}  // namespace waymark::detail
