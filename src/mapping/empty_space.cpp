#include <algorithm>
#include <cmath>
#include <limits>

#include <waymark/mapping/detail/empty_space.hpp>

namespace waymark::detail {
namespace {

constexpr int kSectors = 1024;  // Wider than a LiDAR's azimuth step, so that each holds every ring.
constexpr auto kTurn = static_cast<float>(2.0 * kPi);
constexpr auto kWidestRingGap = static_cast<float>(to_radians(3.0));
constexpr double kSparseRingGap = to_radians(2.0);  // A VLP-16's.
constexpr float kThinnestPole = 0.1F;               // m
constexpr double kBlock = 4.0;                      // m, over which a survey reaches about the same height
constexpr double kStandingHeight = 1.5;             // m; what is higher may overhang ground that was seen

int sector_of(float azimuth) { return static_cast<int>(std::floor(azimuth * (kSectors / kTurn))); }
std::size_t wrap_sector(int sector) { return static_cast<std::size_t>((sector + kSectors) % kSectors); }

/// Where rays went by a position, in metres to its left and above it.
class Passes {
 public:
  explicit Passes(float level) : level_(level) {}

  void add(float left, float up) {
    quadrants_ |= 1U << ((left > 0 ? 1U : 0U) + (up > 0 ? 2U : 0U));
    if (std::abs(up) > level_) return;
    float& nearest = left > 0 ? left_ : right_;
    nearest = std::min(nearest, std::abs(left));
  }

  Emptiness verdict() const {
    if (quadrants_ != 0b1111U) return Emptiness::unknown;
    return left_ + right_ <= kThinnestPole ? Emptiness::plain : Emptiness::likely;
  }

 private:
  float level_;
  unsigned quadrants_ = 0;
  float left_ = std::numeric_limits<float>::infinity();
  float right_ = std::numeric_limits<float>::infinity();
};

}  // namespace

RayFan::RayFan(CloudView scan, const Vector3& sensor, double tolerance)
    : sensor_(sensor), tolerance_(static_cast<float>(tolerance)), sectors_(kSectors) {
  for (std::size_t i = 0; i < scan.size(); ++i) {
    const Ray ray = ray_to(position_of(scan[i]));
    // Some drivers put shots without a return at the sensor.
    if (std::isfinite(ray.range) && ray.range > 0)
      sectors_[wrap_sector(sector_of(ray.azimuth))].push_back(ray);
  }
  for (std::vector<Ray>& rays : sectors_)
    std::sort(rays.begin(), rays.end(), [](const Ray& a, const Ray& b) { return a.elevation < b.elevation; });
}

RayFan::Ray RayFan::ray_to(const Vector3& position) const {
  const Eigen::Vector3f offset = (position - sensor_).cast<float>();
  return {std::atan2(offset.y(), offset.x()), std::atan2(offset.z(), offset.head<2>().norm()), offset.norm()};
}

Emptiness RayFan::at(const Vector3& position) const {
  const Ray sight = ray_to(position);
  const float radius = sight.range * std::cos(sight.elevation);
  if (!std::isfinite(radius) || radius <= tolerance_) return Emptiness::unknown;
  const float half_width = std::max(tolerance_ / radius, kTurn / kSectors);
  const float half_height = tolerance_ / sight.range;
  const auto below = [](const Ray& ray, float elevation) { return ray.elevation < elevation; };

  Passes passes(tolerance_ / 2);
  const int last_sector = sector_of(sight.azimuth + half_width);
  for (int sector = sector_of(sight.azimuth - half_width); sector <= last_sector; ++sector) {
    const std::vector<Ray>& rays = sectors_[wrap_sector(sector)];
    auto first = std::lower_bound(rays.begin(), rays.end(), sight.elevation - half_height, below);
    auto end = std::lower_bound(first, rays.end(), sight.elevation + half_height, below);
    // The next ray down ends early on grazed ground, and the next either way on a surface between two rings.
    if (first != rays.begin() && sight.elevation - (first - 1)->elevation < kWidestRingGap) --first;
    if (end != rays.end() && end->elevation - sight.elevation < kWidestRingGap) ++end;
    for (; first != end; ++first) {
      if (first->range < sight.range + tolerance_) return Emptiness::unknown;
      passes.add(static_cast<float>(wrap_angle(first->azimuth - sight.azimuth)) * radius,
                 (first->elevation - sight.elevation) * sight.range);
    }
  }
  return passes.verdict();
}

double RayFan::fringe(const Vector3& position) const {
  return std::max(2.0 * tolerance_, kSparseRingGap * (position - sensor_).norm());
}

SurveyCover::SurveyCover(CloudView survey, double tolerance) : tolerance_(tolerance), cell_(1.5 * tolerance) {
  const auto column_at = [](Grid& grid, double cell, const Vector3& p) -> Column& {
    const std::uint64_t key = cell_key(cell_of(p.x(), cell), cell_of(p.y(), cell));
    return grid.try_emplace(key, Column{p.z(), p.z()}).first.value();
  };
  const auto each_point = [&](const auto& visit) {
    for (std::size_t i = 0; i < survey.size(); ++i) {
      const Vector3 p = position_of(survey[i]);
      if (p.allFinite()) visit(p, column_at(columns_, cell_, p));
    }
  };
  each_point([&](const Vector3& p, Column& column) {
    column.low = column.high = std::min(column.low, p.z());
    Column& block = column_at(blocks_, kBlock, p);
    block.high = std::max(block.high, p.z());
  });
  each_point([&](const Vector3& p, Column& column) {
    if (p.z() < column.low + kStandingHeight + tolerance) column.high = std::max(column.high, p.z());
  });
}

template <class Test>
int SurveyCover::count_around(const Grid& grid, double cell, const Vector3& position, const Test& test) {
  const std::int32_t x = cell_of(position.x(), cell);
  const std::int32_t y = cell_of(position.y(), cell);
  int count = 0;
  for (int i = 0; i < 9; ++i) {
    const auto found = grid.find(cell_key(x + i % 3 - 1, y + i / 3 - 1));
    if (found != grid.end() && test(found->second)) ++count;
  }
  return count;
}

Emptiness SurveyCover::at(const Vector3& position) const {
  const double z = position.z();
  const auto reaches_below = [&](const Column& column) { return column.low < z - tolerance_; };
  const auto reaches_as_high = [&](const Column& column) { return column.high > z; };
  const auto is_bare = [&](const Column& column) {
    const bool nothing_stands = column.high < column.low + tolerance_;
    return nothing_stands && column.high < z - tolerance_ && column.low > z - kStandingHeight;
  };
  if (count_around(columns_, cell_, position, is_bare) == 9) return Emptiness::plain;
  const bool covered = count_around(columns_, cell_, position, reaches_below) >= 7 &&
                       count_around(blocks_, kBlock, position, reaches_as_high) > 0;
  return covered ? Emptiness::likely : Emptiness::unknown;
}

}  // namespace waymark::detail
