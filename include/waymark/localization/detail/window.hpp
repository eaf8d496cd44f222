#pragma once

#include <cstddef>
#include <deque>
#include <vector>

#include <waymark/estimation/detail/factors.hpp>
#include <waymark/landmarks/landmark_map.hpp>
#include <waymark/localization/detail/belief.hpp>

namespace waymark::detail {

/// What was measured of the pose at one scan.
struct Evidence {
  struct Sighting {
    Landmark seen;
    std::size_t landmark = 0;  ///< index into the map
  };
  std::vector<Sighting> sightings;
  std::vector<PoseMeasurement> others;
};

/// The sliding-window factor graph: equation 10 of the localization paper.
///
/// Each scan keeps its belief as it was known then. The scan before the window enters as that belief alone,
/// so that what was learnt of the calibration outlives the scans that taught it.
class Window {
 public:
  Window(LandmarkMap map, std::size_t size) : map_(std::move(map)), size_(size) {}

  /// Forgets all scans. It must be called before anything else.
  void restart(const Belief& belief);

  /// Adds a scan, and optimizes from `guess` at its pose.
  void add(double time, const Motion& motion, Evidence evidence, const Pose2& guess);

  const Belief& belief() const { return nodes_.back().belief; }

  /// What the errors of the landmarks last seen do to the pose. They recur in scan after scan, while the
  /// belief's covariance takes them for new each time.
  const Matrix3& map_covariance() const { return map_covariance_; }

 private:
  struct Node {
    Belief belief;
    Motion motion;  ///< from the node before
    Evidence evidence;
    Vector3 block;  ///< the latest estimate of the pose
  };

  void optimize(Calibration& calibration);
  void shrink_covariance(Node& node);
  void learn_noise(double squared_residuals, std::size_t sightings);
  Landmark rescaled(Landmark sighting) const;
  Matrix2 covariance_of(std::size_t landmark) const { return noise_scale_ * map_[landmark].covariance; }

  LandmarkMap map_;
  std::size_t size_;
  std::deque<Node> nodes_;
  Matrix3 map_covariance_ = Matrix3::Zero();
  /// The variance that residuals show, over what the extractor and the map claim. It depends on the sensor
  /// and the street.
  double noise_scale_ = 1.0;
  std::vector<std::size_t> landmarks_;  ///< those in the window, sorted
  std::vector<double> blocks_;          ///< all variables in one array, as Ceres orders them by address
};

}  // namespace waymark::detail
