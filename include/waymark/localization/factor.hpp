#pragma once

#include <functional>
#include <type_traits>
#include <utility>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/measurements.hpp>
#include <waymark/core/point_traits.hpp>
#include <waymark/core/pose.hpp>

namespace waymark {

/// A satellite fix in the map's coordinates, as a factor: `localizer.add_factor(fix.time, GnssFactor(fix))`.
class GnssFactor {
 public:
  /// `antenna` is where the antenna lies in the sensor's frame. Throws unless the fix's sigma is positive.
  WAYMARK_API explicit GnssFactor(const GnssFix& fix, const Vector2& antenna = Vector2::Zero())
      : position_(fix.position.x(), fix.position.y()), antenna_(antenna), sigma_(fix.sigma) {
    detail::OptionCheck("GnssFix").positive("sigma", fix.sigma);
  }

  WAYMARK_API Vector2 operator()(const Pose2& T_map_sensor) const {
    return (T_map_sensor * antenna_ - position_) / sigma_;
  }

 private:
  Vector2 position_;
  Vector2 antenna_;
  double sigma_;
};

namespace detail {

/// A user's factor with its type erased. Residuals that it does not have are zero.
using PoseResiduals = std::function<Vector6(const Pose2&)>;

template <class Factor>
using ResidualsOf = std::decay_t<std::invoke_result_t<const Factor&, const Pose2&>>;
template <class Factor>
using GivesNumber = IfNumber<ResidualsOf<Factor>>;
template <class Factor>
using GivesVector =
    std::enable_if_t<std::is_base_of_v<Eigen::PlainObjectBase<ResidualsOf<Factor>>, ResidualsOf<Factor>> &&
                     (ResidualsOf<Factor>::IsVectorAtCompileTime != 0) &&
                     (ResidualsOf<Factor>::SizeAtCompileTime >= 1) &&
                     (ResidualsOf<Factor>::SizeAtCompileTime <= 6)>;

template <class Factor>
PoseResiduals erase_factor([[maybe_unused]] Factor factor) {
  constexpr bool kUsable = std::is_copy_constructible_v<Factor> &&
                           (kDetected<GivesNumber, Factor> || kDetected<GivesVector, Factor>);
  static_assert(
      kUsable,
      "waymark: a factor is copyable, is called with a Pose2, and returns a number or an Eigen vector "
      "(not an expression) of 1 to 6 residuals");
  if constexpr (kUsable) {
    return [factor = std::move(factor)](const Pose2& pose) {
      const ResidualsOf<Factor> values = factor(pose);
      Vector6 residuals = Vector6::Zero();
      if constexpr (kDetected<GivesNumber, Factor>) {
        residuals[0] = static_cast<double>(values);
      } else {
        for (int i = 0; i < values.size(); ++i) residuals[i] = values[i];
      }
      return residuals;
    };
  } else {
    return {};
  }
}

}  // namespace detail
}  // namespace waymark
