#pragma once

#include <cstdint>
#include <optional>

#include <waymark/core/detail/cell_index.hpp>
#include <waymark/core/pose.hpp>

namespace waymark::detail::registration {

/// The lowest point in each column of a coarse grid. It stands in for the ground of a scan and of a surface
/// map alike, however sparse they are.
class TerrainFloor {
 public:
  explicit TerrainFloor(double column_size = 2.0) : size_(column_size) {}

  void clear() { lowest_.clear(); }
  WAYMARK_API void add(const Vector3& point);

  /// Whether the point's column holds anything.
  bool covers(const Vector3& point) const { return lowest_.find(key(point, 0, 0)) != nullptr; }

  /// The point's height over the lowest of its own and the eight neighbouring columns. It must have been
  /// added.
  WAYMARK_API double height_of(const Vector3& point) const;

  /// Gives a planar pose the height and tilt that lay the floor of a levelled scan on this one. Nothing if
  /// they hardly overlap.
  WAYMARK_API std::optional<Pose3> settle(const TerrainFloor& scan, const Pose2& T_map_scan) const;

 private:
  std::uint64_t key(const Vector3& point, int dx, int dy) const {
    return cell_key(cell_of(point.x(), size_) + dx, cell_of(point.y(), size_) + dy);
  }

  double size_;
  CellMap<std::uint64_t, std::optional<Vector3>> lowest_;
};

}  // namespace waymark::detail::registration

#if WAYMARK_DEFINES(registration)
#include <algorithm>
#include <vector>

namespace waymark::detail::registration {

void TerrainFloor::add(const Vector3& point) {
  std::optional<Vector3>& lowest = lowest_[key(point, 0, 0)];
  if (!lowest || point.z() < lowest->z()) lowest = point;
}

double TerrainFloor::height_of(const Vector3& point) const {
  double floor = point.z();
  for (int i = 0; i < 9; ++i) {
    if (const auto* lowest = lowest_.find(key(point, i % 3 - 1, i / 3 - 1)))
      floor = std::min(floor, (*lowest)->z());
  }
  return point.z() - floor;
}

std::optional<Pose3> TerrainFloor::settle(const TerrainFloor& scan, const Pose2& T_map_scan) const {
  constexpr std::size_t kMinColumns = 5;
  constexpr double kReach = 25.0;      // m; farther off, a scan's lowest point is seldom the ground
  constexpr double kTiltPrior = 30.0;  // m^2; holds the tilt at zero where the columns lie on a line
  const Pose3 level = to_pose3(T_map_scan);
  std::vector<Vector3>
      gaps;  // x and y from the sensor along the map's axes, and the map's floor over the scan's
  for (const std::optional<Vector3>& lowest : scan.lowest_) {
    const Vector3 p = level * *lowest;
    const auto* mapped = lowest_.find(key(p, 0, 0));
    if (mapped != nullptr && lowest->head<2>().norm() < kReach)
      gaps.emplace_back(p.x() - T_map_scan.x, p.y() - T_map_scan.y, (*mapped)->z() - p.z());
  }
  if (gaps.size() < kMinColumns) return std::nullopt;

  // A plane through the gaps, by a Cauchy loss that narrows. It starts high, since a scan that does not see
  // the ground of a column lowers that gap.
  const auto start = gaps.begin() + static_cast<std::ptrdiff_t>(gaps.size() * 3 / 4);
  std::nth_element(gaps.begin(), start, gaps.end(),
                   [](const Vector3& a, const Vector3& b) { return a.z() < b.z(); });
  Vector3 plane(0.0, 0.0, start->z());
  for (const double scale : {1.0, 0.5, 0.3, 0.2, 0.1}) {  // m
    Matrix3 normal = Vector3(kTiltPrior, kTiltPrior, 0.0).asDiagonal();
    Vector3 right = Vector3::Zero();
    for (const Vector3& gap : gaps) {
      const Vector3 row(gap.x(), gap.y(), 1.0);
      const double weight = 1.0 / (1.0 + std::pow((gap.z() - row.dot(plane)) / scale, 2));
      normal += weight * row * row.transpose();
      right += weight * gap.z() * row;
    }
    plane = normal.inverse() * right;
  }
  Pose3 pose = level;
  pose.linear() = rotation_exp({std::atan(plane.y()), -std::atan(plane.x()), 0.0}) * level.linear();
  pose.translation().z() = plane.z();
  return pose;
}

}  // namespace waymark::detail::registration
#endif
