#pragma once

#include <cmath>

#include <Eigen/Core>

namespace waymark {

/// An Eigen matrix whose layout does not depend on compiler flags. It converts to and from Eigen's own.
template <int Rows, int Cols>
using Matrix = Eigen::Matrix<double, Rows, Cols,
                             Eigen::DontAlign | (Rows == 1 && Cols != 1 ? Eigen::RowMajor : Eigen::ColMajor)>;

using Vector2 = Matrix<2, 1>;
using Vector3 = Eigen::Vector3d;
using Vector6 = Matrix<6, 1>;
using Matrix2 = Matrix<2, 2>;
using Matrix3 = Eigen::Matrix3d;
using Matrix6 = Matrix<6, 6>;

inline constexpr double kPi = 3.14159265358979323846;

constexpr double to_radians(double degrees) { return degrees * (kPi / 180.0); }
constexpr double to_degrees(double radians) { return radians * (180.0 / kPi); }

/// The same angle in [-pi, pi].
inline double wrap_angle(double angle) {
  return std::abs(angle) <= kPi ? angle : std::remainder(angle, 2.0 * kPi);
}

}  // namespace waymark
