#include <algorithm>

#include <waymark/tracking/detail/boxes.hpp>
#include <waymark/tracking/detail/object.hpp>
#include <waymark/tracking/detail/shape_alignment.hpp>

namespace waymark::detail {
namespace {

constexpr double kUnknownSpeed = 10.0;  // m/s, as a standard deviation
constexpr double kSeenSigma = 0.05;     // m
constexpr std::size_t kMinMoverPoints = 10;
constexpr double kWakeHint = 0.25;
constexpr double kSnapshotAge = 0.3;  // s

}  // namespace

Object::Object(std::uint64_t id, const Detection& first, const Surroundings& around,
               const TrackerOptions& options)
    : id_(id), last_(first), box_(first.look.box) {
  snapshots_.fill({first.shape, box_.centre, first.time});
  evidence_ = 0.4 * motion_hint(first, around, options);
  rest_at(first);
}

/// From 0 to 1: how clearly it stands where there was free space, or has left free space where it stood.
double Object::motion_hint(const Detection& seen, const Surroundings& around,
                           const TrackerOptions& options) const {
  constexpr double kMaxClearance = 1.2;  // m: what hangs in the air is a branch in the wind
  constexpr double kMinTop = 0.5;        // m: what is lower is a kerb, or ground that was missed
  if (seen.clearance > kMaxClearance || seen.clearance + seen.look.box.height < kMinTop) return 0.0;
  const double range = (seen.look.box.centre - around.sensor).norm();
  const auto margin = static_cast<float>(0.1 + options.pose_error + 0.003 * range);
  const auto hint = [margin](const FreeSpace* space, const Shape& shape, const Vector3& origin) {
    if (space == nullptr) return 0.0;
    const int inside = space->count_inside(origin, shape.x, shape.y, shape.z, shape.probes(), margin);
    return std::clamp((inside - 1) / (2.0 + 0.15 * static_cast<double>(shape.probes())), 0.0, 1.0);
  };
  return std::max({hint(around.before[0], seen.shape, seen.look.box.centre),
                   hint(around.before[1], seen.shape, seen.look.box.centre),
                   hint(around.now, snapshots_[0].shape, snapshots_[0].origin)});
}

void Object::rest_at(const Detection& seen) {
  box_ = seen.look.box;
  filter_.state << box_.centre, 0.0, 0.0, box_.yaw, 0.0;
  // A round thing has no heading.
  const double yaw_sigma = std::min(0.1 / (box_.length - box_.width + 0.01) + 0.03, 1.0);
  const double speed_sigma = sightings_ > 1 ? 0.3 : kUnknownSpeed;
  filter_.covariance =
      (Matrix<7, 1>() << kSeenSigma, kSeenSigma, kSeenSigma, speed_sigma, speed_sigma, yaw_sigma, 0.1)
          .finished()
          .cwiseAbs2()
          .asDiagonal();
  followed_ = -1;
  moving_ = false;
}

/// The box's centre slides as the view changes, so it is never a measurement. The shift that lays the last
/// points on the new ones is; afterwards the filter's position is moved to the new centre, at no speed.
void Object::follow(const Detection& seen, const TrackerOptions& options) {
  if (followed_ < 0 || strays_ >= 2) {
    for (const int axis : {0, 1}) filter_.reset(ObjectFilter::kVelocity + axis, 0.0, kUnknownSpeed);
    followed_ = strays_ = 0;
  }
  const Vector2 start = box_.centre.head<2>();
  filter_ = filter_at(seen.time, options);
  const Vector3 between = seen.look.box.centre - last_.look.box.centre;
  const Vector2 expected = filter_.position().head<2>() - start;
  const Matrix2 spread = filter_.covariance.topLeftCorner<2, 2>();
  const OrientedBox& was = last_.look.box;
  const bool same_view =
      std::abs(seen.look.box.length - was.length) + std::abs(seen.look.box.width - was.width) < 0.25;
  ShapeShift shift =
      align_shapes(last_.shape, seen.shape, between, expected, spread, same_view || followed_ < 2);
  // While it enters or leaves a shadow, its ends are not its own.
  const Vector2 grown = BoxFrame(was).along * (seen.look.box.length - was.length);
  if (followed_ >= 2 && grown.norm() > 0.3) shift.covariance += grown * grown.transpose();

  const Vector2 surprise = shift.shift - expected;
  const double squared_surprise = surprise.dot((spread + shift.covariance).inverse() * surprise);
  constexpr double kOutlier = 9.0;
  // Something that looks the same, and keeps getting away from where it is expected, has a wrong velocity.
  const bool strayed = squared_surprise > kOutlier || (between.head<2>() - shift.shift).norm() > 0.5;
  if (same_view) strays_ = strayed ? strays_ + 1 : 0;
  // After a gap, another part of the object may be in view than before, and the two say nothing of its
  // motion.
  if (moving_ && !seen_now_) {
    shift.shift = expected;
  } else {
    const double doubt = std::max(squared_surprise / kOutlier, 1.0);
    filter_.correct<2>(Matrix<2, 7>::Identity(), surprise, shift.covariance * (doubt * doubt));
  }
  followed_ = shift.fits || moving_ ? followed_ + 1 : -1;

  follow_heading();
  // Where the points leave the shift open, the filter's own estimate of it is the better one.
  const Vector2 filtered = filter_.position().head<2>() - start;
  const Vector2 moved =
      filtered + (Matrix2::Identity() + shift.covariance / (0.1 * 0.1)).inverse() * (shift.shift - filtered);
  fit_box(seen, moved, sightings_ > 8 ? 0.15 : 1.0);
  filter_.state.head<2>() += box_.centre.head<2>() - (start + moved);
  filter_.reset(2, box_.centre.z(), kSeenSigma);
}

/// Things move the way they face: the velocity across the heading is measured as zero.
void Object::follow_heading() {
  const Vector2 velocity = filter_.velocity();
  const double speed = velocity.norm();
  if (speed < 0.3) return;
  const double course = std::atan2(velocity.y(), velocity.x());
  if (std::abs(wrap_angle(course - filter_.state[ObjectFilter::kYaw])) > 0.5)
    filter_.reset(ObjectFilter::kYaw, course, 1.0);
  Matrix<1, 7> jacobian;
  jacobian << 0.0, 0.0, 0.0, velocity.y() / (speed * speed), -velocity.x() / (speed * speed), 1.0, 0.0;
  const double slip_sigma = 0.05 + 0.2 / speed;
  filter_.correct<1>(jacobian, Matrix<1, 1>(wrap_angle(course - filter_.state[ObjectFilter::kYaw])),
                     Matrix<1, 1>(slip_sigma * slip_sigma));
}

/// A mover keeps the size that it has shown, for a while, on the sides that are now hidden. It grows slowly,
/// or it would take in all that it brushes past.
void Object::fit_box(const Detection& seen, const Vector2& moved, double max_growth) {
  if (!moving_) {
    box_ = seen.look.box;
    return;
  }
  const double yaw = filter_.state[ObjectFilter::kYaw];
  const bool turned = std::abs(std::sin(yaw - box_.yaw)) > 0.5;
  const Matrix2 R_box_world = Pose2{0.0, 0.0, -yaw}.rotation();
  Vector2 low = Vector2::Constant(1e9), high = Vector2::Constant(-1e9);
  for (std::size_t i = 0; i < seen.shape.size; ++i) {
    const Vector2 p = R_box_world * Vector2(seen.shape.x[i], seen.shape.y[i]);
    low = low.cwiseMin(p), high = high.cwiseMax(p);
  }
  constexpr double kMemory = 0.99;
  const Vector2 known(box_.length, box_.width);
  Vector2 size = high - low;
  if (!turned) size = size.cwiseMax(kMemory * known).cwiseMin(known + Vector2(3.0, 1.0) * max_growth);
  const Vector2 expected = R_box_world * (box_.centre.head<2>() + moved - seen.look.box.centre.head<2>());
  const Vector2 one_end = high - size / 2.0, other_end = low + size / 2.0;
  const Vector2 centre = expected.cwiseMax(one_end.cwiseMin(other_end)).cwiseMin(one_end.cwiseMax(other_end));
  box_ = {seen.look.box.centre, yaw, size.x(), size.y(), seen.look.box.height};
  box_.centre.head<2>() += R_box_world.transpose() * centre;
}

void Object::update(const Detection& seen, const Surroundings& around, const TrackerOptions& options) {
  const double hint = motion_hint(seen, around, options);
  evidence_ += 0.4 * (hint - evidence_);
  ++sightings_;
  if (moving_ || hint > kWakeHint || evidence_ > kWakeHint) {
    follow(seen, options);
    const Vector2 velocity = filter_.velocity();
    const Matrix2 spread = filter_.covariance.block<2, 2>(ObjectFilter::kVelocity, ObjectFilter::kVelocity);
    const bool clear = velocity.norm() > options.min_speed && velocity.dot(spread.inverse() * velocity) > 9.0;
    const bool substantial = seen.look.points >= kMinMoverPoints;
    const bool was_moving = moving_;
    moving_ = moving_ ? velocity.norm() > 0.7 * options.min_speed && evidence_ > 0.03
                      : clear && substantial && evidence_ > 0.5 && followed_ >= 1;
    if (moving_ && !was_moving) {
      const Vector3 before = box_.centre;
      fit_box(seen, Vector2::Zero(), options.max_length);
      filter_.state.head<3>() += box_.centre - before;
    }
  } else {
    rest_at(seen);
  }
  if (seen.time - snapshots_[1].time >= kSnapshotAge) {
    snapshots_[0] = std::exchange(snapshots_[1], {seen.shape, seen.look.box.centre, seen.time});
  }
  // A handful of points never earns full confidence.
  confidence_ += 0.25 * (std::min(0.2 + static_cast<double>(seen.look.points) / 40.0, 1.0) - confidence_);
  wholeness_ += 0.15 * ((seen.whole ? 1.0 : 0.0) - wholeness_);
  last_ = seen;
  seen_now_ = true;
}

void Object::miss(double elapsed, const TrackerOptions& options) {
  // From full confidence to kMinConfidence takes max_unseen for a well-known mover, and else a third of that.
  // One that had dwindled to a few points was not hidden, but faded away.
  const bool well_known = moving_ && sightings_ > 8 && last_.look.points >= kMinMoverPoints;
  confidence_ *= std::pow(0.15, elapsed / options.max_unseen * (well_known ? 1.0 : 3.0));
  // What turns up in its place has to show its motion anew.
  evidence_ *= 0.5;
  seen_now_ = false;
}

ObjectFilter Object::filter_at(double time, const TrackerOptions& options) const {
  ObjectFilter filter = filter_;
  filter.predict(std::max(time - last_.time, 0.0), options.acceleration);
  return filter;
}

Appearance Object::appearance_at(double time, const TrackerOptions& options) const {
  const ObjectFilter filter = filter_at(time, options);
  Appearance look = last_.look;
  look.box = box_;
  look.box.centre = filter.position();
  look.covariance = filter.covariance.topLeftCorner<2, 2>();
  look.confidence = confidence_;
  return look;
}

Track Object::track_at(double time, const TrackerOptions& options) const {
  const ObjectFilter filter = filter_at(time, options);
  Track track{id_,
              box_,
              filter.velocity(),
              filter.covariance.topLeftCorner<6, 6>(),
              confidence_,
              moving_,
              last_.look.points,
              sightings_,
              seen_now_ ? 0.0 : time - last_.time};
  track.box.centre.head<2>() += (time - last_.time) * track.velocity;
  return track;
}

}  // namespace waymark::detail
