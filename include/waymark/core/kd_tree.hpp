#pragma once

#include <cstddef>
#include <limits>
#include <optional>
#include <vector>

#include <waymark/core/algebra.hpp>
#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>

namespace waymark {

/// Finds the points of a cloud that are near a position. Searches are exact, and may run in several threads
/// at once. A position that is not finite has no neighbours.
class KdTree {
 public:
  struct Neighbour {
    std::size_t index = 0;  ///< in the cloud that the tree was built from
    double distance = 0.0;  ///< m
  };

  /// Copies the finite points in doubles, so the cloud need not outlive the tree.
  explicit KdTree(CloudView cloud);

  /// How many points were finite.
  std::size_t size() const;
  bool empty() const { return size() == 0; }

  /// The nearest point, if any is within `max_distance`. A tight limit makes the search faster.
  std::optional<Neighbour> nearest(const Vector3& position,
                                   double max_distance = std::numeric_limits<double>::infinity()) const;

  /// Replaces `found` with the `k` nearest points, or all if there are fewer, nearest first.
  void k_nearest(const Vector3& position, std::size_t k, std::vector<Neighbour>& found) const;

  /// Replaces `found` with the points at most `radius` away, in no particular order.
  void within(const Vector3& position, double radius, std::vector<Neighbour>& found) const;

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
