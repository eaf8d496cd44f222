#pragma once

#include <cstddef>
#include <type_traits>

#include <waymark/core/cloud.hpp>
#include <waymark/core/point_traits.hpp>

namespace waymark::velodyne {

/// One turn of the head.
struct Sweep {
  /// In firing order. Ring 0 is the lowest beam. Echo 0 is a shot's only return, or the nearer of two; echo 1
  /// is the last of two.
  Scan scan;
  double time = 0.0;      ///< s; the middle of the sweep, which the points' times count from
  double duration = 0.0;  ///< s from its first firing to its last
  bool complete = false;  ///< false where the stream began, ended or broke off within the turn
  std::size_t lost_packets = 0;
};

}  // namespace waymark::velodyne

namespace waymark::detail {

template <class P>
using MemberIntensity = IfNumber<decltype(std::declval<P&>().intensity)>;
template <class P>
using MemberRing = IfNumber<decltype(std::declval<P&>().ring)>;
template <class P>
using MemberEcho = IfNumber<decltype(std::declval<P&>().echo)>;
template <class P>
using MemberSeconds = std::enable_if_t<std::is_floating_point_v<decltype(std::declval<P&>().time)>>;

template <class C>
using ElementOf = std::decay_t<decltype(std::declval<C&>().resize(0), std::declval<C&>()[0])>;
template <class C>
using FillablePoints =
    std::enable_if_t<kDetected<MemberXyz, ElementOf<C>> || kDetected<Subscript, ElementOf<C>>>;

template <class Point>
void assign_point(const ScanPoint& from, Point& to) {
  if constexpr (kDetected<MemberXyz, Point>) {
    to.x = from.x;
    to.y = from.y;
    to.z = from.z;
  } else {
    to[0] = from.x;
    to[1] = from.y;
    to[2] = from.z;
  }
  if constexpr (kDetected<MemberIntensity, Point>) {
    to.intensity = static_cast<MemberIntensity<Point>>(from.intensity);
  }
  if constexpr (kDetected<MemberRing, Point>) to.ring = static_cast<MemberRing<Point>>(from.ring);
  if constexpr (kDetected<MemberEcho, Point>) to.echo = static_cast<MemberEcho<Point>>(from.echo);
  if constexpr (kDetected<MemberSeconds, Point>) to.time = from.time;
}

}  // namespace waymark::detail

namespace waymark::velodyne {

/// Replaces the points of `cloud`, which has `resize` and `operator[]`, by `convert(const ScanPoint&)` of
/// each of the sweep's.
template <class Container, class Convert>
void copy_points(const Sweep& sweep, Container& cloud, const Convert& convert) {
  constexpr bool kUsable = detail::kDetected<detail::ElementOf, Container> &&
                           std::is_invocable_v<const Convert&, const ScanPoint&>;
  static_assert(
      kUsable,
      "waymark: copy_points needs a container with resize and operator[], and a function of a ScanPoint");
  if constexpr (kUsable) {
    cloud.resize(sweep.scan.size());
    for (std::size_t i = 0; i < sweep.scan.size(); ++i) cloud[i] = convert(sweep.scan[i]);
  }
}

/// The same for points with members `x, y, z` or subscripts 0 to 2. Members named `intensity`, `ring`, `echo`
/// and (floating-point) `time` are filled where they exist.
template <class Container>
void copy_points(const Sweep& sweep, Container& cloud) {
  constexpr bool kFillable = detail::kDetected<detail::FillablePoints, Container>;
  static_assert(kFillable,
                "waymark: copy_points needs a container with resize and operator[], and either points with "
                "x, y, z or a function that makes them");
  if constexpr (kFillable) {
    cloud.resize(sweep.scan.size());
    for (std::size_t i = 0; i < sweep.scan.size(); ++i) detail::assign_point(sweep.scan[i], cloud[i]);
  }
}

}  // namespace waymark::velodyne
