#pragma once

#include <array>

#include <waymark/filter/detail/free_space.hpp>
#include <waymark/tracking/association.hpp>
#include <waymark/tracking/detail/nearest.hpp>
#include <waymark/tracking/detail/object_filter.hpp>
#include <waymark/tracking/options.hpp>
#include <waymark/tracking/track.hpp>

namespace waymark::detail {

/// What one scan shows of one object.
struct Detection {
  Appearance look;
  Shape shape;             ///< from the box's centre
  double time = 0.0;       ///< when the beams passed it
  double clearance = 0.0;  ///< m from the ground up to its lowest point
  bool whole = true;       ///< it is exactly one cluster
};

/// The free space of this scan and of two earlier ones, which may be missing.
struct Surroundings {
  const FreeSpace* now = nullptr;
  std::array<const FreeSpace*, 2> before{};
  Vector3 sensor = Vector3::Zero();
};

/// One tracked object. It is taken to stand still until free space hints that it does not; only then is its
/// motion measured, by aligning its points.
class Object {
 public:
  Object(std::uint64_t id, const Detection& first, const Surroundings& around, const TrackerOptions& options);

  void update(const Detection& seen, const Surroundings& around, const TrackerOptions& options);
  void miss(double elapsed, const TrackerOptions& options);

  Appearance appearance_at(double time, const TrackerOptions& options) const;
  Track track_at(double time, const TrackerOptions& options) const;

  bool moving() const { return moving_; }
  bool at_rest() const { return followed_ < 0 && evidence_ < 0.1; }
  Vector2 velocity() const { return moving_ ? filter_.velocity() : Vector2::Zero(); }
  std::uint32_t sightings() const { return sightings_; }
  double confidence() const { return confidence_; }
  double clearance() const { return last_.clearance; }
  /// Whether the clusterer usually finds it as one cluster.
  bool usually_whole() const { return wholeness_ > 0.4; }

 private:
  struct Snapshot {
    Shape shape;
    Vector3 origin = Vector3::Zero();
    double time = 0.0;
  };

  double motion_hint(const Detection& seen, const Surroundings& around, const TrackerOptions& options) const;
  void rest_at(const Detection& seen);
  void follow(const Detection& seen, const TrackerOptions& options);
  void follow_heading();
  void fit_box(const Detection& seen, const Vector2& moved, double max_growth);
  ObjectFilter filter_at(double time, const TrackerOptions& options) const;

  std::uint64_t id_;
  Detection last_;
  std::array<Snapshot, 2> snapshots_;  ///< older, then newer
  ObjectFilter filter_;                ///< at the last detection's time; its position is the box's centre
  OrientedBox box_;
  double confidence_ = 0.3;
  double wholeness_ = 1.0;
  double evidence_ = 0.0;  ///< recent hints of motion, from 0 up to about 1
  std::uint32_t sightings_ = 1;
  int followed_ = -1;  ///< alignments in a row; -1 at rest
  int strays_ = 0;
  bool moving_ = false;
  bool seen_now_ = true;
};

}  // namespace waymark::detail
