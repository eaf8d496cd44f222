#include <algorithm>
#include <array>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/registration/detail/evidence.hpp>

namespace waymark::detail {
namespace {

constexpr float kEvidenceCell = 0.25F;  // m
constexpr float kEvidenceTile = 2.0F;   // m
constexpr float kEvidenceLayer = 0.4F;  // m; the 16 layers wrap around
constexpr float kGridMargin = 4.0F;     // m beyond the range, for slips

std::uint16_t layer_bit(float z) {
  return static_cast<std::uint16_t>(
      1U << (static_cast<unsigned>(std::clamp(z / kEvidenceLayer + 4096.0F, 0.0F, 8192.0F)) % 16U));
}

}  // namespace

std::size_t TargetGrids::cell_at(float x, float y) const {
  const auto index = [this](float v) {
    return static_cast<std::size_t>(static_cast<int>((v + range_ + kGridMargin) / kEvidenceCell));
  };
  return index(y) * cells_across_ + index(x);
}

std::size_t TargetGrids::tile_at(float x, float y) const {
  const auto index = [this](float v) {
    return static_cast<std::size_t>(static_cast<int>((v + range_ + kGridMargin) / kEvidenceTile));
  };
  return index(y) * tiles_across_ + index(x);
}

void TargetGrids::build(const StreetView& target, double range) {
  range_ = static_cast<float>(range);
  cells_across_ = static_cast<std::size_t>(2.0F * (range_ + kGridMargin) / kEvidenceCell) + 1;
  tiles_across_ = static_cast<std::size_t>(2.0F * (range_ + kGridMargin) / kEvidenceTile) + 1;
  layers_.clear();
  tiles_.clear();
  resize_warm(layers_, cells_across_ * cells_across_);
  resize_warm(tiles_, tiles_across_ * tiles_across_);
  for (const ScanPoint& p : target.ground_points) {
    Tile& tile = tiles_[tile_at(p.x, p.y)];
    tile = {tile.ground_sum + p.z, tile.ground_points + 1, true};
  }
  // A point marks the four nearest cells, and the layers above and below: beams are far apart in height.
  for (const ScanPoint& p : target.obstacles) {
    tiles_[tile_at(p.x, p.y)].seen = true;
    const std::size_t first = cell_at(p.x - kEvidenceCell / 2, p.y - kEvidenceCell / 2);
    const auto bits = static_cast<std::uint16_t>(layer_bit(p.z - kEvidenceLayer) | layer_bit(p.z) |
                                                 layer_bit(p.z + kEvidenceLayer));
    for (const std::size_t cell : {first, first + 1, first + cells_across_, first + cells_across_ + 1})
      layers_[cell] |= bits;
  }
}

Pose3 TargetGrids::settle(const Pose2& pose, double z, const std::vector<ScanPoint>& source_ground) const {
  const Matrix2 rotation = pose.rotation();
  Vector3 plane(z, 0.0, 0.0);  // the rise at the source's origin, and its slopes
  for (const double scale : {2.0, 0.5, 0.2}) {
    Matrix3 information = Vector3(0.01, 20.0, 20.0).asDiagonal();
    Vector3 pull(0.01 * z, 0.0, 0.0);
    for (const ScanPoint& p : source_ground) {
      const Vector2 arm = rotation * Vector2(p.x, p.y);
      const auto x = static_cast<float>(arm.x() + pose.x), y = static_cast<float>(arm.y() + pose.y);
      if (!covers(x, y)) continue;
      const Tile& tile = tiles_[tile_at(x, y)];
      if (tile.ground_points == 0) continue;
      const Vector3 terms(1.0, arm.x(), arm.y());
      const double rise = tile.ground_sum / static_cast<float>(tile.ground_points) - p.z;
      const double miss = (rise - terms.dot(plane)) / scale;
      const double weight = 1.0 / (1.0 + miss * miss);
      information += weight * terms * terms.transpose();
      pull += weight * rise * terms;
    }
    plane = information.inverse() * pull;
  }
  Pose3 settled = to_pose3(pose, plane[0]);
  settled.linear() = rotation_exp({plane[2], -plane[1], 0.0}) * settled.linear();
  return settled;
}

HitCounts TargetGrids::weigh(const Pose3& pose, const std::vector<ScanPoint>& probes) const {
  // Slips go all round in steps so fine that one of them runs along any wall.
  constexpr std::size_t kSlips = 24;
  constexpr double kSlipCells = 5.0;
  std::array<std::ptrdiff_t, kSlips> slips{};
  for (std::size_t s = 0; s < kSlips; ++s) {
    const double angle = 2.0 * kPi * static_cast<double>(s) / kSlips;
    slips[s] = std::lround(kSlipCells * std::sin(angle)) * static_cast<std::ptrdiff_t>(cells_across_) +
               std::lround(kSlipCells * std::cos(angle));
  }
  const Eigen::Matrix3f rotation = pose.linear().cast<float>();
  const Eigen::Vector3f shift = pose.translation().cast<float>();
  std::array<int, kSlips> slipped{};
  HitCounts evidence;
  for (const ScanPoint& probe : probes) {
    const Eigen::Vector3f p = rotation * Eigen::Vector3f(probe.x, probe.y, probe.z) + shift;
    if (!covers(p.x(), p.y())) continue;
    const std::uint16_t* cell = &layers_[cell_at(p.x(), p.y())];
    const std::uint16_t bit = layer_bit(p.z());
    const bool hit = (*cell & bit) != 0;
    evidence.hits += static_cast<int>(hit);
    evidence.seen += static_cast<int>(hit || tiles_[tile_at(p.x(), p.y())].seen);
    for (std::size_t s = 0; s < kSlips; ++s) slipped[s] += static_cast<int>((cell[slips[s]] & bit) != 0);
  }
  for (const int hits : slipped) {
    evidence.chance_hits += hits / static_cast<double>(kSlips);
    evidence.slipped_hits = std::max(evidence.slipped_hits, hits);
  }
  return evidence;
}

}  // namespace waymark::detail
