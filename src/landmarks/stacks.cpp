#include <waymark/landmarks/detail/stacks.hpp>

namespace waymark::detail {

void EdgeStack::add(const EdgeSlice& slice) {
  if (count++ == 0) origin = latest = slice.position;
  latest += (slice.position - latest) / std::min(size(), 4.0F);
  span.add(slice.row, slice.z, slice.height);
  const Point2f d = slice.position - origin;
  sum += d;
  sum_by_z += d * slice.z;
  sum_z += slice.z;
  sum_zz += slice.z * slice.z;
  sum_squares += d.squaredNorm();
  sum_width += slice.width;
  sum_width2 += slice.width * slice.width;
  blur += blur.dot(slice.blur) < 0.0F ? Point2f(-slice.blur) : slice.blur;
}

float EdgeStack::variance() const {
  const float left = sum_squares - sum.squaredNorm() / size() - lean().squaredNorm() * spread_z();
  return std::max(left, 0.0F) / std::max(size() - 2.0F, 1.0F);
}

void WallStack::add(const WallSlice& slice) {
  if (slices++ == 0) {
    origin = slice.start;
    tangent = (slice.end - slice.start) / slice.length;
  }
  span.add(slice.row, (slice.z_start + slice.z_end) / 2.0F, slice.height);
  covered += slice.length;
  from = std::min(from, tangent.dot(slice.start - origin));
  to = std::max(to, tangent.dot(slice.end - origin));
  // Two Gauss points have the moments of the whole slice. A beam's own range bias does not average out
  // along it, so the weight grows more slowly than the number of points.
  const double weight = std::sqrt(static_cast<double>(slice.points));
  for (const float share : {0.2113F, 0.7887F}) {
    const Point2f d = slice.start + (slice.end - slice.start) * share - origin;
    const Vector3 terms(1.0, tangent.dot(d), slice.z_start + (slice.z_end - slice.z_start) * share);
    const double across = cross(tangent, d);
    normal_matrix += weight * terms * terms.transpose();
    right_side += weight * across * terms;
    sum_squares += weight * across * across;
  }
  const double mean_along = normal_matrix(0, 1) / normal_matrix(0, 0);
  const double b =
      (right_side[1] - mean_along * right_side[0]) / (normal_matrix(1, 1) - mean_along * normal_matrix(0, 1));
  turn = static_cast<float>(b);
  offset = static_cast<float>(right_side[0] / normal_matrix(0, 0) - b * mean_along);
}

void Stacker::stack(const std::vector<EdgeSlice>& slices, std::vector<EdgeStack>& stacks) {
  constexpr int kSide = 128;      // cells of 1 m
  constexpr float kDrift = 0.1F;  // m that a stack may have moved from the cell that it began in
  const auto cell = [](float coordinate) { return static_cast<int>(coordinate + 16384.0F); };
  constexpr float kMaxRise = 1.5F;  // m without a slice: a sign, or a van in front
  const auto head = [&](int x, int y) -> int& {
    return heads_[(x & (kSide - 1)) * kSide + (y & (kSide - 1))];
  };
  heads_.assign(std::size_t{kSide} * kSide, -1);
  stacks.clear();
  for (const EdgeSlice& slice : slices) {
    const Point2f& p = slice.position;
    const float limit = 0.12F + 0.6F * slice.blur.norm();
    float best_distance = limit * limit;
    int best = -1;
    const float reach = std::min(limit + kDrift, 0.5F);
    for (int x = cell(p.x() - reach); x <= cell(p.x() + reach); ++x) {
      for (int y = cell(p.y() - reach); y <= cell(p.y() + reach); ++y) {
        for (int s = head(x, y); s >= 0; s = stacks[s].next) {
          const float distance = (stacks[s].latest - p).squaredNorm();
          if (distance < best_distance && slice.z - stacks[s].span.high_z < kMaxRise)
            best_distance = distance, best = s;
        }
      }
    }
    if (best < 0) {
      best = static_cast<int>(stacks.size());
      stacks.emplace_back().next = std::exchange(head(cell(p.x()), cell(p.y())), best);
    }
    if (stacks[best].span.last_row != slice.row) stacks[best].add(slice);
  }
}

void Stacker::stack(const std::vector<WallSlice>& slices, float min_length, float max_lean,
                    std::vector<WallStack>& stacks) {
  constexpr float kThickness = 0.08F;  // m off the plane
  constexpr float kMaxGap = 0.3F;      // m along it
  constexpr float kFarOff = 0.5F;
  stacks.clear();
  lines_.clear();
  for (const WallSlice& slice : slices) {
    // Short slices only add to walls that longer ones began.
    if (slice.length < min_length / 2.0F) break;
    const auto belongs = [&](const WallStack& wall) {
      const Point2f a = slice.start - wall.origin;
      const float u = wall.tangent.dot(a);
      const float off_start = cross(wall.tangent, a) - wall.offset - wall.turn * u;
      const Point2f b = slice.end - wall.origin;
      const float v = wall.tangent.dot(b);
      if (v < wall.from - kMaxGap || u > wall.to + kMaxGap || v - u < 0.95F * slice.length) return false;
      const float off_end = cross(wall.tangent, b) - wall.offset - wall.turn * v;
      const float limit = kThickness + max_lean * std::abs(slice.z_start - wall.mean_z());
      return std::abs(off_start + off_end) < 2.0F * limit &&
             std::abs(off_start - off_end) < 2.0F * kThickness;
    };
    const Point2f middle = (slice.start + slice.end) / 2.0F;
    const auto line = std::find_if(lines_.begin(), lines_.end(), [&](const Line& other) {
      return std::abs(other.normal.dot(middle) - other.offset) < kFarOff &&
             belongs(stacks[&other - lines_.data()]);
    });
    if (line != lines_.end()) {
      stacks[line - lines_.begin()].add(slice);
    } else if (slice.length >= min_length) {
      WallStack& wall = stacks.emplace_back();
      wall.add(slice);
      lines_.push_back({wall.normal(), wall.normal().dot(wall.origin)});
    }
  }
}

}  // namespace waymark::detail
