#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include <waymark/core/algebra.hpp>
#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/cell_index.hpp>
#include <waymark/core/detail/finite.hpp>

// Whether a cloud shows that a position is empty, or just did not observe it.
namespace waymark::detail::mapping {

enum class Emptiness : std::uint8_t {
  unknown,
  likely,   ///< empty, unless something thin or occluded is there
  certain,  ///< not even a pole could have been missed
};

inline Vector3 position_of(const CloudPoint& point) { return {point.x, point.y, point.z}; }

/// The rays of a scan, sorted by direction.
///
/// The tracker's FreeSpace keeps no rays, and takes the gaps between them for free. In its place it finds as
/// many changes in the simulated town, but it also reports a sign between two rings, or a post between two
/// shots, as removed.
class ScanRays {
 public:
  ScanRays(CloudView scan, const Vector3& sensor, double tolerance)
      : sensor_(sensor), tolerance_(static_cast<float>(tolerance)), sectors_(kSectors) {
    for (std::size_t i = 0; i < scan.size(); ++i) {
      const Ray ray = ray_to(position_of(scan[i]));
      // Some drivers put shots without a return at the sensor.
      if (is_finite(ray.range) && ray.range > 0) sectors_[wrap(sector_of(ray.azimuth))].push_back(ray);
    }
    for (std::vector<Ray>& rays : sectors_)
      std::sort(rays.begin(), rays.end(),
                [](const Ray& a, const Ray& b) { return a.elevation < b.elevation; });
  }

  /// Likely if rays passed on all four sides and none ended early; certain if no pole fits between them.
  Emptiness at(const Vector3& position) const {
    const Ray sight = ray_to(position);
    const float radius = sight.range * std::cos(sight.elevation);
    if (!is_finite(radius) || radius <= tolerance_) return Emptiness::unknown;
    const float half_width = std::max(tolerance_ / radius, kFullTurn / kSectors);
    const float half_height = tolerance_ / sight.range;
    const auto below = [](const Ray& ray, float elevation) { return ray.elevation < elevation; };

    PassingRays passing{tolerance_ / 2};
    const int last_sector = sector_of(sight.azimuth + half_width);
    for (int sector = sector_of(sight.azimuth - half_width); sector <= last_sector; ++sector) {
      const std::vector<Ray>& rays = sectors_[wrap(sector)];
      auto first = std::lower_bound(rays.begin(), rays.end(), sight.elevation - half_height, below);
      auto end = std::lower_bound(first, rays.end(), sight.elevation + half_height, below);
      // The next ring below and above count too: they end early if the position is on a surface between
      // rings.
      if (first != rays.begin() && sight.elevation - (first - 1)->elevation < kWidestRingGap) --first;
      if (end != rays.end() && end->elevation - sight.elevation < kWidestRingGap) ++end;
      for (; first != end; ++first) {
        if (first->range < sight.range + tolerance_) return Emptiness::unknown;
        passing.add(static_cast<float>(wrap_angle(first->azimuth - sight.azimuth)) * radius,
                    (first->elevation - sight.elevation) * sight.range);
      }
    }
    return passing.emptiness();
  }

  /// m that foliage may reach beyond the scan's points on it: more where the rings are farther apart.
  double foliage_margin(const Vector3& position) const {
    return std::max(2.0 * tolerance_, kSparseRingGap * (position - sensor_).norm());
  }

 private:
  static constexpr int kSectors =
      1024;  // Each is wider than a LiDAR's azimuth step, and so holds every ring.
  static constexpr auto kFullTurn = static_cast<float>(2.0 * kPi);
  static constexpr auto kWidestRingGap =
      static_cast<float>(to_radians(3.0));                   // A wider one is a missing return.
  static constexpr double kSparseRingGap = to_radians(2.0);  // A VLP-16's.
  static constexpr float kThinnestPole = 0.1F;               // m

  struct Ray {
    float azimuth;
    float elevation;
    float range;
  };

  /// Where rays passed a position, in metres to its left and above it.
  struct PassingRays {
    float same_height;  ///< m up or down, within which a ray is at the position's height
    unsigned quadrants = 0;
    float nearest_left = 2 * kThinnestPole;
    float nearest_right = 2 * kThinnestPole;

    void add(float left, float up) {
      quadrants |= 1U << ((left > 0 ? 1U : 0U) + (up > 0 ? 2U : 0U));
      if (std::abs(up) > same_height) return;
      float& nearest = left > 0 ? nearest_left : nearest_right;
      nearest = std::min(nearest, std::abs(left));
    }

    Emptiness emptiness() const {
      if (quadrants != 0b1111U) return Emptiness::unknown;
      return nearest_left + nearest_right <= kThinnestPole ? Emptiness::certain : Emptiness::likely;
    }
  };

  static int sector_of(float azimuth) {
    return static_cast<int>(std::floor(azimuth * (kSectors / kFullTurn)));
  }
  static std::size_t wrap(int sector) { return static_cast<std::size_t>((sector + kSectors) % kSectors); }

  Ray ray_to(const Vector3& position) const {
    const Eigen::Vector3f offset = (position - sensor_).cast<float>();
    return {std::atan2(offset.y(), offset.x()), std::atan2(offset.z(), offset.head<2>().norm()),
            offset.norm()};
  }

  Vector3 sensor_;
  float tolerance_;
  std::vector<std::vector<Ray>> sectors_;  ///< by azimuth; each is sorted by elevation
};

/// The space above the ground that a survey covered. A survey has no rays, but it has points on the ground
/// only where nothing stands on it.
class SurveyCoverage {
 public:
  SurveyCoverage(CloudView survey, double tolerance)
      : tolerance_(tolerance), column_width_(kColumnWidth * tolerance) {
    const auto each_point = [&](const auto& visit) {
      for (std::size_t i = 0; i < survey.size(); ++i) {
        const Vector3 p = position_of(survey[i]);
        if (all_finite(p)) visit(p, columns_[key_of(p, column_width_)]);
      }
    };
    each_point([&](const Vector3& p, Column& column) {
      column.low = column.high = std::min(column.low, p.z());
      Column& block = blocks_[key_of(p, kBlockWidth)];
      block.high = std::max(block.high, p.z());
    });
    each_point([&](const Vector3& p, Column& column) {
      if (p.z() < column.low + kOverhangHeight + tolerance) column.high = std::max(column.high, p.z());
    });
  }

  /// Likely if the survey has points below, and as high nearby; certain just above ground that is bare all
  /// round.
  Emptiness at(const Vector3& position) const {
    const double z = position.z();
    const auto reaches_below = [&](const Column& column) { return column.low < z - tolerance_; };
    const auto reaches_as_high = [&](const Column& column) { return column.high > z; };
    const auto is_bare = [&](const Column& column) {
      const bool flat = column.high < column.low + tolerance_;
      return flat && column.high < z - tolerance_ && column.low > z - kOverhangHeight;
    };
    if (count_around(columns_, column_width_, position, is_bare) == kNeighbourhood) return Emptiness::certain;
    const bool covered =
        count_around(columns_, column_width_, position, reaches_below) >= kMinCoveredColumns &&
        count_around(blocks_, kBlockWidth, position, reaches_as_high) > 0;
    return covered ? Emptiness::likely : Emptiness::unknown;
  }

  /// m that foliage may reach beyond the survey's points on it.
  double foliage_margin(const Vector3& /*position*/) const { return 2.0 * tolerance_; }

 private:
  static constexpr double kColumnWidth = 1.5;     // tolerances, so that a covered column holds a point
  static constexpr double kBlockWidth = 4.0;      // m, over which a survey reaches about the same height
  static constexpr double kOverhangHeight = 1.5;  // m; what is higher may overhang ground that was seen
  static constexpr int kNeighbourhood = 9;        // 3 by 3 columns
  static constexpr int kMinCoveredColumns = 7;    // of those; the rest may be gaps in the sampling

  struct Column {
    double low = std::numeric_limits<double>::max();
    double high = std::numeric_limits<double>::lowest();
  };
  using Grid = CellMap<std::uint64_t, Column>;

  static std::uint64_t key_of(const Vector3& position, double width) {
    return cell_key(cell_of(position.x(), width), cell_of(position.y(), width));
  }

  /// Counts the columns around a position that pass a test.
  template <class Test>
  static int count_around(const Grid& grid, double width, const Vector3& position, const Test& test) {
    const std::int32_t x = cell_of(position.x(), width);
    const std::int32_t y = cell_of(position.y(), width);
    int count = 0;
    for (int i = 0; i < kNeighbourhood; ++i) {
      const Column* column = grid.find(cell_key(x + i % 3 - 1, y + i / 3 - 1));
      if (column != nullptr && test(*column)) ++count;
    }
    return count;
  }

  double tolerance_;
  double column_width_;
  Grid columns_;  ///< narrow, and without what overhangs them
  Grid blocks_;   ///< wide; only `high` is used
};

}  // namespace waymark::detail::mapping
