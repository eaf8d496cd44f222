#pragma once

#include <cmath>
#include <string>

#include <waymark/core/pose.hpp>

#include "io/text.hpp"

// The numbers in a page's sentences.
namespace waymark::report {

using detail::fixed;

inline std::string percent(double share) { return fixed(100.0 * share, 0) + "%"; }

/// Such as "1.20 m and 3.5 degrees".
inline std::string size_in_words(const Pose2& step) {
  return fixed(step.translation().norm(), 2) + " m and " + fixed(to_degrees(std::abs(step.yaw)), 1) +
         " degrees";
}

/// The standard deviation of a position whose x and y come first in the covariance.
template <class Covariance>
double sigma_of(const Covariance& covariance) {
  return std::sqrt(covariance(0, 0) + covariance(1, 1));
}

}  // namespace waymark::report
