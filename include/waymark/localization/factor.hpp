#pragma once

#include <functional>
#include <type_traits>
#include <utility>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/measurements.hpp>
#include <waymark/core/pose.hpp>

namespace waymark {

/// A satellite fix in the map's coordinates, as a factor: `localizer.add_factor(fix.time, GnssFactor(fix))`.
class GnssFactor {
 public:
  /// `antenna` is where the antenna lies in the sensor's frame. Throws unless the fix's sigma is positive.
  explicit GnssFactor(const GnssFix& fix, const Vector2& antenna = Vector2::Zero())
      : position_(fix.position.x(), fix.position.y()), antenna_(antenna), sigma_(fix.sigma) {
    detail::OptionCheck("GnssFix").positive("sigma", fix.sigma);
  }

  Vector2 operator()(const Pose2& T_map_sensor) const {
    return (T_map_sensor * antenna_ - position_) / sigma_;
  }

 private:
  Vector2 position_;
  Vector2 antenna_;
  double sigma_;
};

namespace detail {

/// A user's factor without its type. Residuals that it does not have are zero.
using PoseFactor = std::function<Vector6(const Pose2&)>;

template <class Factor>
PoseFactor erase_factor(Factor factor) {
  static_assert(
      std::is_invocable_v<const Factor&, const Pose2&>,
      "a factor is called with a waymark::Pose2, and returns a number or a fixed-size Eigen vector");
  return [factor = std::move(factor)](const Pose2& pose) {
    using Result = std::decay_t<std::invoke_result_t<const Factor&, const Pose2&>>;
    Vector6 residuals = Vector6::Zero();
    if constexpr (std::is_arithmetic_v<Result>) {
      residuals[0] = static_cast<double>(factor(pose));
    } else {
      static_assert(std::is_base_of_v<Eigen::PlainObjectBase<Result>, Result> &&
                        Result::SizeAtCompileTime >= 1 && Result::SizeAtCompileTime <= 6,
                    "a factor returns a number, or an Eigen vector (not an expression) of 1 to 6 residuals");
      const Result values = factor(pose);
      for (int i = 0; i < Result::SizeAtCompileTime; ++i) residuals[i] = values[i];
    }
    return residuals;
  };
}

}  // namespace detail
}  // namespace waymark
