#pragma once

#include <cstddef>
#include <cstdint>

#include <waymark/registration/ndt.hpp>

namespace waymark {

struct RegistrarOptions {
  double voxel_size = 0.25;    ///< m: both clouds are thinned (downsampled) to this first
  double max_range = 100.0;    ///< m from the source's origin: points beyond are not used
  double max_height = 4.0;     ///< m above the ground: only what is lower votes and counts as evidence
  double min_overlap = 0.4;    ///< least RegistrationResult::overlap to accept
  double min_evidence = 0.2;   ///< least RegistrationResult::evidence to accept
  double min_contrast = 0.12;  ///< least RegistrationResult::contrast to accept
  /// Refuse if another pose has more than this share of the best one's evidence.
  double max_rival_ratio = 0.6;
  int threads = 1;          ///< the result is the same with any number
  double min_height = 0.3;  ///< m above the ground: kerbs and grass, which are lower, are not obstacles
};

enum class RegistrationStatus : std::uint8_t {
  accepted,
  too_few_points,     ///< a cloud is empty, tiny or all NaN, or the target has nothing near the region
  too_few_obstacles,  ///< a cloud is flat, so nothing fixes the position on it
  no_match,           ///< no pose in the region lays enough of the source on the target
  unconstrained,      ///< the source fits, but could slide, as in a tunnel
  ambiguous,          ///< a second, different pose fits almost as well
};

/// The status in words.
WAYMARK_API const char* to_string(RegistrationStatus status);

struct RegistrationResult {
  RegistrationStatus status = RegistrationStatus::too_few_points;
  Pose3 T_target_source = Pose3::Identity();         ///< the best pose found; trust it only if accepted
  Pose3 T_target_source_coarse = Pose3::Identity();  ///< the Hough peak that it was refined from
  Matrix6 covariance = Matrix6::Identity() * 1e6;    ///< as in NdtResult
  /// The share of the source's obstacles that lie on the target's, where that has points.
  double overlap = 0.0;
  double evidence = 0.0;  ///< the overlap, less what a pose that is 1.25 m off would have too
  double contrast = 0.0;  ///< the share of the overlap that a shift of 1.25 m loses, in the weakest direction
  double rival_ratio = 0.0;        ///< the evidence for the best different pose, over that for this one
  std::size_t dropped_points = 0;  ///< points of either cloud that were not finite

  bool accepted() const { return status == RegistrationStatus::accepted; }
};

}  // namespace waymark

#if WAYMARK_DEFINES(registration)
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

}  // namespace waymark
#endif
