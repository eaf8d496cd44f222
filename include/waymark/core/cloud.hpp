#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include <waymark/core/detail/linkage.hpp>

namespace waymark {

/// Which of the optional values of a cloud's points mean something.
struct PointFields {
  bool intensity = false;
  bool ring = false;
  bool time = false;
};

/// The library's own point.
template <class Scalar>
struct BasicPoint {
  Scalar x = 0;            ///< m, forward
  Scalar y = 0;            ///< m, left
  Scalar z = 0;            ///< m, up
  float intensity = 0;     ///< on the sensor's own scale
  std::uint16_t ring = 0;  ///< the beam that measured it
  std::uint8_t echo = 0;   ///< which return of its shot it is; 0 where there is only one
  Scalar time = 0;         ///< s after the scan's time; may be negative
};

/// The library's own container. Every stage takes other containers as well: see CloudView.
template <class Scalar>
struct BasicCloud {
  std::vector<BasicPoint<Scalar>> points;
  PointFields fields;

  std::size_t size() const { return points.size(); }
  bool empty() const { return points.empty(); }
  const BasicPoint<Scalar>& operator[](std::size_t index) const { return points[index]; }
  BasicPoint<Scalar>& operator[](std::size_t index) { return points[index]; }
  auto begin() const { return points.begin(); }
  auto end() const { return points.end(); }
  auto begin() { return points.begin(); }
  auto end() { return points.end(); }
};

using ScanPoint = BasicPoint<float>;
using CloudPoint = BasicPoint<double>;

/// Points around a sensor, in floats.
using Scan = BasicCloud<float>;

/// Points anywhere on Earth, in doubles.
using Cloud = BasicCloud<double>;

}  // namespace waymark
