#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include <waymark/core/algebra.hpp>

namespace waymark {

/// An upright box.
struct OrientedBox {
  Vector3 centre = Vector3::Zero();  ///< m
  double yaw = 0.0;                  ///< rad, from -pi/2 to pi/2: the direction of the length
  double length = 0.0;               ///< m: the longer horizontal side
  double width = 0.0;                ///< m
  double height = 0.0;               ///< m
};

/// One object, in the frame of the cloud.
struct Cluster {
  Vector3 centre = Vector3::Zero();  ///< m: the mean of its points
  OrientedBox box;                   ///< holds all its points, and lies along the sides that were seen
  std::size_t first = 0;             ///< where its points begin in Clusters::indices
  std::size_t size = 0;              ///< how many points it has
};

/// Indices of points, held elsewhere.
class IndexRange {
 public:
  IndexRange(const std::uint32_t* first, std::size_t size) : first_(first), size_(size) {}

  const std::uint32_t* begin() const { return first_; }
  const std::uint32_t* end() const { return first_ + size_; }
  std::size_t size() const { return size_; }
  std::uint32_t operator[](std::size_t index) const { return first_[index]; }

 private:
  const std::uint32_t* first_;
  std::size_t size_;
};

/// What every clusterer returns. It is a range of Cluster, in the order of their first points.
struct Clusters {
  std::vector<Cluster> objects;
  std::vector<std::uint32_t> labels;   ///< for each point of the cloud: k + 1 in objects[k], 0 in none
  std::vector<std::uint32_t> indices;  ///< the points of each cluster in turn, ascending within it
  std::size_t dropped_points = 0;      ///< points that are not finite, or too far off to have a cell

  std::size_t size() const { return objects.size(); }
  bool empty() const { return objects.empty(); }
  const Cluster& operator[](std::size_t index) const { return objects[index]; }
  std::vector<Cluster>::const_iterator begin() const { return objects.begin(); }
  std::vector<Cluster>::const_iterator end() const { return objects.end(); }

  /// Where a cluster's points are in the cloud.
  IndexRange indices_of(const Cluster& cluster) const {
    return {indices.data() + cluster.first, cluster.size};
  }
};

}  // namespace waymark
