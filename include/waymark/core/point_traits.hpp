#pragma once

#include <type_traits>
#include <utility>

#include <waymark/core/detail/linkage.hpp>

namespace waymark {
namespace detail {

template <template <class> class Expression, class T, class = void>
inline constexpr bool kDetected = false;
template <template <class> class Expression, class T>
inline constexpr bool kDetected<Expression, T, std::void_t<Expression<T>>> = true;

template <class T>
using IfNumber = std::enable_if_t<std::is_arithmetic_v<std::decay_t<T>>, std::decay_t<T>>;
template <class P>
using MemberXyz = std::void_t<decltype(std::declval<const P&>().x), decltype(std::declval<const P&>().y),
                              IfNumber<decltype(std::declval<const P&>().z)>>;
template <class P>
using Subscript = IfNumber<decltype(std::declval<const P&>()[0])>;
template <class P>
using MethodXyz = std::void_t<decltype(std::declval<const P&>().x()), decltype(std::declval<const P&>().y()),
                              IfNumber<decltype(std::declval<const P&>().z())>>;

template <class P, class = void>
struct DefaultPosition {};
template <class P>
struct DefaultPosition<P, std::enable_if_t<kDetected<MemberXyz, P>>> {
  static auto x(const P& point) { return point.x; }
  static auto y(const P& point) { return point.y; }
  static auto z(const P& point) { return point.z; }
};
template <class P>
struct DefaultPosition<P, std::enable_if_t<kDetected<MethodXyz, P>>> {
  static auto x(const P& point) { return point.x(); }
  static auto y(const P& point) { return point.y(); }
  static auto z(const P& point) { return point.z(); }
};
template <class P>
struct DefaultPosition<
    P, std::enable_if_t<kDetected<Subscript, P> && !kDetected<MemberXyz, P> && !kDetected<MethodXyz, P>>> {
  static auto x(const P& point) { return point[0]; }
  static auto y(const P& point) { return point[1]; }
  static auto z(const P& point) { return point[2]; }
};

}  // namespace detail

/// How to read a point of type P.
///
/// Without any work of yours it reads members `x, y, z`, methods `x(), y(), z()` or subscripts 0 to 2, and
/// members named `intensity`, `ring` and `time` where they exist. For any other type, specialize it with
/// static functions that take `const P&` and return a number:
///
/// | function | | meaning |
/// |---|---|---|
/// | `x`, `y`, `z` | required | metres |
/// | `intensity` | optional | any scale |
/// | `ring` | optional | the beam's number, in any order |
/// | `time` | optional | seconds after the scan's time |
template <class P, class = void>
struct PointTraits : detail::DefaultPosition<P> {
  template <class Q = P>
  static auto intensity(const Q& point) -> detail::IfNumber<decltype(point.intensity)> {
    return point.intensity;
  }
  template <class Q = P>
  static auto ring(const Q& point) -> detail::IfNumber<decltype(point.ring)> {
    return point.ring;
  }
  /// An integer member cannot be seconds within a sweep, so its unit is not guessed.
  template <class Q = P>
  static auto time(const Q& point)
      -> std::enable_if_t<std::is_floating_point_v<decltype(point.time)>, decltype(point.time)> {
    return point.time;
  }
};

namespace detail {

template <class P>
using TraitXyz = std::void_t<decltype(PointTraits<P>::x(std::declval<const P&>())),
                             decltype(PointTraits<P>::y(std::declval<const P&>())),
                             decltype(PointTraits<P>::z(std::declval<const P&>()))>;
template <class P>
using TraitIntensity = decltype(PointTraits<P>::intensity(std::declval<const P&>()));
template <class P>
using TraitRing = decltype(PointTraits<P>::ring(std::declval<const P&>()));
template <class P>
using TraitTime = decltype(PointTraits<P>::time(std::declval<const P&>()));

}  // namespace detail
}  // namespace waymark
