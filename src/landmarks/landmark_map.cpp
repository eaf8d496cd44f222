#include <algorithm>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/landmarks/detail/landmark_grid.hpp>
#include <waymark/landmarks/landmark_map.hpp>

namespace waymark {
namespace {

const char* fault_of(const Landmark& l) {
  if (l.kind > LandmarkKind::wall) return "is of no known kind";
  if (!l.position.allFinite() || !std::isfinite(l.direction + l.length + l.radius) ||
      std::isinf(l.elevation)) {
    return "is not finite";
  }
  if (l.position.cwiseAbs().maxCoeff() > 1e9) return "lies more than 1e9 m from the origin";
  if (!l.covariance.allFinite() || !(l.covariance(0, 0) > 0.0 && l.covariance.determinant() > 0.0)) {
    return "has a covariance that is not positive definite";
  }
  if (l.radius < 0.0) return "has a negative radius";
  if (l.kind == LandmarkKind::wall && !(l.length > 0.0 && l.length <= LandmarkMap::kMaxWallLength)) {
    return "must be longer than 0 and at most 2000 m";
  }
  return nullptr;
}

std::vector<Landmark> checked(std::vector<Landmark> landmarks) {
  for (std::size_t i = 0; i < landmarks.size(); ++i) {
    if (const char* fault = fault_of(landmarks[i])) {
      throw Error("landmark " + std::to_string(i) + " (a " + to_string(landmarks[i].kind) + ") " + fault);
    }
  }
  return landmarks;
}

}  // namespace

namespace detail {

Outline::Outline(const Landmark& landmark)
    : position(landmark.position),
      tangent_x(static_cast<float>(std::cos(landmark.direction))),
      tangent_y(static_cast<float>(std::sin(landmark.direction))),
      half_length(landmark.kind == LandmarkKind::wall ? static_cast<float>(landmark.length / 2.0) : 0.0F),
      kind(landmark.kind),
      two_sided(landmark.two_sided) {}

CellLists::CellLists(const std::vector<Outline>& outlines, double cell_size, double margin)
    : cell_size_(cell_size) {
  std::vector<std::pair<std::uint64_t, std::uint32_t>> listed;
  for (std::uint32_t i = 0; i < outlines.size(); ++i) {
    // A wall is covered piece by piece, so that a long diagonal one does not fill its bounding box.
    const Outline& outline = outlines[i];
    const Vector2 tangent(outline.tangent_x, outline.tangent_y);
    const int pieces = 1 + static_cast<int>(2.0 * outline.half_length / cell_size);
    const double half_piece = outline.half_length / static_cast<double>(pieces);
    const Vector2 reach = (tangent.cwiseAbs() * half_piece).array() + margin;
    for (int piece = 0; piece < pieces; ++piece) {
      const Vector2 middle = outline.position + tangent * ((2 * piece + 1 - pieces) * half_piece);
      const Vector2 low = middle - reach;
      const Vector2 high = middle + reach;
      for (auto x = cell_of(low.x(), cell_size); x <= cell_of(high.x(), cell_size); ++x) {
        for (auto y = cell_of(low.y(), cell_size); y <= cell_of(high.y(), cell_size); ++y) {
          listed.emplace_back(cell_key(x, y), i);
        }
      }
    }
  }
  std::sort(listed.begin(), listed.end());
  listed.erase(std::unique(listed.begin(), listed.end()), listed.end());
  entries_.reserve(listed.size());
  for (const auto& [key, index] : listed) {
    const auto at = static_cast<std::uint32_t>(entries_.size());
    cells_.try_emplace(key, at, at).first.value().second = at + 1;
    entries_.push_back(index);
  }
}

LandmarkGrid::LandmarkGrid(std::vector<Landmark> checked_landmarks)
    : landmarks(std::move(checked_landmarks)),
      outlines(landmarks.begin(), landmarks.end()),
      fine(outlines, 4.0, LandmarkMap::kMaxTolerance),
      coarse(outlines, 32.0, 0.0) {}

}  // namespace detail

LandmarkMap::LandmarkMap(std::vector<Landmark> landmarks, MapFrame frame)
    : grid_(std::make_shared<const detail::LandmarkGrid>(checked(std::move(landmarks)))),
      frame_(std::move(frame)) {}

const std::vector<Landmark>& LandmarkMap::landmarks() const { return grid_->landmarks; }

std::optional<std::size_t> LandmarkMap::find(LandmarkKind kind, const Vector2& position,
                                             double tolerance) const {
  detail::OptionCheck("LandmarkMap::find").between("tolerance", tolerance, 0.0, kMaxTolerance);
  std::optional<std::size_t> nearest;
  double best = tolerance * tolerance;
  for (const std::uint32_t index : grid_->fine.at(position)) {
    const detail::Outline& outline = grid_->outlines[index];
    if (outline.kind == kind && outline.squared_distance(position) <= best) {
      best = outline.squared_distance(position);
      nearest = index;
    }
  }
  return nearest;
}

void LandmarkMap::find_within(const Vector2& centre, double radius, std::vector<std::size_t>& indices) const {
  indices.clear();
  if (!(radius >= 0.0)) return;
  const auto take = [&](std::size_t index) {
    if (grid_->outlines[index].squared_distance(centre) <= radius * radius) indices.push_back(index);
  };
  const double cell = grid_->coarse.cell_size();
  if (std::pow(2.0 * radius / cell, 2) > static_cast<double>(grid_->coarse.cell_count())) {
    for (std::size_t i = 0; i < size(); ++i) take(i);
    return;
  }
  using detail::cell_of;
  for (auto x = cell_of(centre.x() - radius, cell); x <= cell_of(centre.x() + radius, cell); ++x) {
    for (auto y = cell_of(centre.y() - radius, cell); y <= cell_of(centre.y() + radius, cell); ++y) {
      for (const std::uint32_t index : grid_->coarse.at(x, y)) take(index);
    }
  }
  std::sort(indices.begin(), indices.end());
  indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
}

}  // namespace waymark
