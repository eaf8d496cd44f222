#include <algorithm>
#include <limits>

#include <waymark/landmarks/detail/landmark_merger.hpp>

namespace waymark::detail {

MergedLandmark::MergedLandmark(const Landmark& first)
    : mean_(first),
      anchor_{first.position.x(), first.position.y(),
              first.kind == LandmarkKind::wall ? first.direction : 0.0} {
  mean_.sightings = 0;
}

void MergedLandmark::add(const Landmark& other) {
  count_ += 1.0;
  mean_.sightings += other.sightings;
  if (std::isfinite(other.elevation)) {
    if (elevation_count_ == 0.0) mean_.elevation = other.elevation;
    elevation_count_ += 1.0;
    mean_.elevation += (other.elevation - mean_.elevation) / elevation_count_;
  }
  if (other.kind == LandmarkKind::wall) return add_wall(other);
  const Matrix2 information = other.covariance.inverse();
  const Vector2 offset = other.position - anchor_.translation();
  information_ += information;
  pull_ += information * offset;
  squares_ += offset.dot(information * offset);
  mean_.position = anchor_.translation() + information_.inverse() * pull_;
  radius_weight_ += information.trace();
  mean_.radius += (other.radius - mean_.radius) * information.trace() / radius_weight_;
}

/// The unknowns are the wall's offset and slope in the anchor's frame. A view measures the offset at its
/// own middle, and the slope.
void MergedLandmark::add_wall(const Landmark& wall) {
  const Vector2 middle = anchor_.inverse() * wall.position;
  const Vector2 measured(middle.y(), std::tan(wall.direction - anchor_.yaw));
  const Matrix2 model = (Matrix2() << 1.0, middle.x(), 0.0, 1.0).finished();
  const Matrix2 information = wall.covariance.inverse();
  information_ += model.transpose() * information * model;
  pull_ += model.transpose() * information * measured;
  squares_ += measured.dot(information * measured);
  from_ = std::min(from_, middle.x() - wall.length / 2.0);
  to_ = std::max(to_, middle.x() + wall.length / 2.0);
  const Vector2 line = information_.inverse() * pull_;
  const double along = (from_ + to_) / 2.0;
  mean_.position = anchor_ * Vector2(along, line[0] + line[1] * along);
  mean_.direction = wrap_angle(anchor_.yaw + std::atan(line[1]));
  mean_.length = to_ - from_;
}

double MergedLandmark::distance_to(const Landmark& other) const {
  constexpr double kNever = std::numeric_limits<double>::infinity();
  if (other.kind != mean_.kind) return kNever;
  const Vector2 offset = other.position - mean_.position;
  if (other.kind != LandmarkKind::wall) return offset.norm();

  constexpr double kMaxMergedLength = 60.0;  // m: a longer wall is seldom straight to the centimetre
  if (offset.squaredNorm() > std::pow(mean_.length + other.length, 2) / 4.0) return kNever;
  double turn = wrap_angle(other.direction - mean_.direction);
  if (other.two_sided || mean_.two_sided) turn = std::remainder(turn, kPi);
  const double along = offset.dot(mean_.tangent());
  const double from = std::max(-mean_.length / 2.0, along - other.length / 2.0);
  const double to = std::min(mean_.length / 2.0, along + other.length / 2.0);
  const double merged_length = mean_.length + other.length - (to - from);
  if (std::abs(turn) > 0.15 || to - from < 0.3 * std::min(mean_.length, other.length) ||
      merged_length > std::max({kMaxMergedLength, mean_.length, other.length})) {
    return kNever;
  }
  // A window's recess is a wall of its own, so walls have to be closer than points.
  constexpr double kWallStrictness = 2.5;
  const double across = offset.dot(mean_.normal());
  return kWallStrictness *
         std::max(std::abs(across + turn * (from - along)), std::abs(across + turn * (to - along)));
}

/// Views from one drive share their errors, so they count as at most two. Views that scatter more than
/// they claim widen the result.
Landmark MergedLandmark::result() const {
  const Matrix2 covariance = information_.inverse();
  const double scatter = (squares_ - pull_.dot(covariance * pull_)) / (2.0 * std::max(count_ - 1.0, 1.0));
  Landmark merged = mean_;
  merged.covariance = covariance * (std::max(count_ / 2.0, 1.0) * std::max(scatter, 1.0));
  if (merged.kind == LandmarkKind::wall) {
    const Matrix2 to_middle = (Matrix2() << 1.0, (from_ + to_) / 2.0, 0.0, 1.0).finished();
    merged.covariance = to_middle * merged.covariance * to_middle.transpose();
  }
  return merged;
}

template <class Visit>
void LandmarkMerger::for_cells(const Landmark& landmark, double margin, Visit visit) {
  constexpr double kCell = 8.0;
  const Vector2 reach = (landmark.tangent().cwiseAbs() * (landmark.length / 2.0)).array() + margin;
  const Vector2 low = landmark.position - reach;
  const Vector2 high = landmark.position + reach;
  for (auto x = cell_of(low.x(), kCell); x <= cell_of(high.x(), kCell); ++x) {
    for (auto y = cell_of(low.y(), kCell); y <= cell_of(high.y(), kCell); ++y) visit(cell_key(x, y));
  }
}

std::size_t LandmarkMerger::add(const Landmark& landmark) {
  const auto group = join(landmark);
  return group ? *group : start(landmark);
}

std::size_t LandmarkMerger::start(const Landmark& landmark) {
  groups_.emplace_back(landmark);
  add_to(static_cast<std::uint32_t>(groups_.size() - 1), landmark);
  return groups_.size() - 1;
}

std::optional<std::size_t> LandmarkMerger::join(const Landmark& landmark) {
  auto best = static_cast<std::uint32_t>(groups_.size());
  double best_distance = merge_distance_;
  for_cells(landmark, merge_distance_, [&](std::uint64_t key) {
    const auto cell = cells_.find(key);
    if (cell == cells_.end()) return;
    for (const std::uint32_t group : cell->second) {
      const double distance = groups_[group].distance_to(landmark);
      if (distance < best_distance) best_distance = distance, best = group;
    }
  });
  if (best == groups_.size()) return std::nullopt;
  add_to(best, landmark);
  return best;
}

void LandmarkMerger::add_to(std::uint32_t group, const Landmark& landmark) {
  groups_[group].add(landmark);
  for_cells(groups_[group].mean(), 0.0, [&](std::uint64_t key) {
    auto& listed = cells_[key];
    if (std::find(listed.begin(), listed.end(), group) == listed.end()) listed.push_back(group);
  });
}

}  // namespace waymark::detail
