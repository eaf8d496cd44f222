#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/pose.hpp>

namespace waymark {

/// A cloud with z up, and where it was seen from. Like its CloudView, it must not outlive the container.
struct Observation {
  CloudView cloud;
  std::optional<Vector3> sensor;  ///< m, in the cloud's frame; none if it was seen from many places

  /// One deskewed sweep.
  static Observation scan(CloudView cloud, const Vector3& sensor = Vector3::Zero()) {
    return {cloud, sensor};
  }

  /// A dense cloud, such as one from mobile mapping.
  static Observation survey(CloudView cloud) { return {cloud, std::nullopt}; }

  /// A scan if the points lie around the origin and do not hide each other from there; else a survey.
  static Observation guess(CloudView cloud);
};

enum class Change : std::uint8_t {
  unchanged,  ///< the other cloud has a point here too
  added,      ///< the earlier cloud shows this place empty
  removed,    ///< the later cloud shows this place empty
  unseen,     ///< the other cloud cannot tell: hidden, out of its range, or between its beams
  invalid,    ///< the point is not finite
};

/// What became of each point, in the order of its cloud.
struct Changes {
  std::vector<Change> before;  ///< never `added`
  std::vector<Change> after;   ///< never `removed`

  /// How many points of both clouds are of this kind.
  std::size_t count(Change kind) const;
};

struct ChangeDetectorOptions {
  /// m; nearer points are the same. Above the alignment's error and a survey's spacing.
  double tolerance = 0.2;
  double min_range = 2.5;  ///< m; what is nearer to its own sensor may be the vehicle, and is never a change
  int min_points = 5;      ///< of an object that must be in plainly empty space for it to be a change
  int threads = 1;         ///< that share the work
};

/// Finds what was added and removed between two registered clouds. See docs/changes.md.
class ChangeDetector {
 public:
  explicit ChangeDetector(const ChangeDetectorOptions& options = {});

  /// Throws if the transform or a sensor's position is not finite.
  Changes compare(const Observation& before, const Observation& after,
                  const Pose3& T_before_after = Pose3::Identity()) const;

 private:
  ChangeDetectorOptions options_;
};

}  // namespace waymark
