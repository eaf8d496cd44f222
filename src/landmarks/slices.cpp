#include <algorithm>
#include <cstring>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/landmarks/detail/row_ground.hpp>
#include <waymark/landmarks/detail/slices.hpp>

namespace waymark::detail {
namespace {

constexpr float kClearance = 0.35F;      // m above the ground: clear of kerbs and grass
constexpr int kMaxColumnGap = 4;         // more missing returns than this are open space
constexpr float kGrazing = 5.0F;         // shots lie this many times farther apart on a wall at 12 degrees
constexpr float kPoleIsolation = 0.4F;   // m of free space beside a pole, which foliage does not have
constexpr float kMinPieceLength = 0.5F;  // m
constexpr int kMinPiecePoints = 4;
constexpr float kMaxCornerBlur = 0.35F;  // m between shots

}  // namespace

void Slicer::slice(const RangeImage& image, Slices& slices) {
  slices.poles.clear();
  slices.corners.clear();
  slices.walls.clear();
  slices.rows = static_cast<int>(image.rows);
  slices_ = &slices;
  step_ = static_cast<float>(2.0 * kPi / static_cast<double>(image.columns));
  resize_warm(samples_, image.columns);
  resize_warm(standing_, image.columns + kRowPadding);
  for (auto* values : {&ground_reach_, &ground_z_, &reach_, &height_})
    resize_warm(*values, image.columns + kRowPadding);
  std::fill(ground_reach_.begin(), ground_reach_.end(), 0.0F);
  std::fill(ground_z_.begin(), ground_z_.end(), ground_below_sensor(image));
  columns_ = static_cast<int>(image.columns);
  grazing_step_ = kGrazing * step_;

  for (row_ = 0; row_ < slices.rows; ++row_) {
    load_row(image);
    for (int first = 0; first < count_;) {
      const Sample* end = std::adjacent_find(
          &samples_[first], samples_.data() + count_, [this](const Sample& a, const Sample& b) {
            return b.column - a.column > kMaxColumnGap || !joined(a.reach, b.reach);
          });
      const int last = std::min(static_cast<int>(end - samples_.data()), count_ - 1);
      if (samples_[first].reach < options_.max_range) {
        slice_pole(first, last);
        if (last - first + 1 >= kMinPiecePoints) slice_walls(first, last);
      }
      first = last + 1;
    }
  }
}

/// Most of the lowest beam lands on the road, and nothing that it hits lies below the road.
float Slicer::ground_below_sensor(const RangeImage& image) {
  constexpr float kOwnVehicle = 2.5F;  // m
  scratch_.clear();
  for (std::size_t i = 0; i < image.pixels.size() && (scratch_.size() < 100 || i % image.columns >= 8);
       i += 8) {
    const RangePixel& p = image.pixels[i];
    if (!p.empty() && p.x * p.x + p.y * p.y > kOwnVehicle * kOwnVehicle) scratch_.push_back(p.z);
  }
  if (scratch_.empty()) return 0.0F;
  const auto third = scratch_.begin() + static_cast<std::ptrdiff_t>(scratch_.size() / 3);
  std::nth_element(scratch_.begin(), third, scratch_.end());
  return *third;
}

void Slicer::load_row(const RangeImage& image) {
  static_assert(sizeof(RangePixel) == 4 * sizeof(float));
  const RangePixel* pixels = &image.at(row_, 0);
  const RowArrays row{ground_reach_.data(), ground_z_.data(), reach_.data(), height_.data()};
  const std::size_t count =
      follow_ground(reinterpret_cast<const float*>(pixels), image.columns, kClearance, row, standing_.data());
  Sample* samples = samples_.data();
  const std::int32_t* standing = standing_.data();
  for (std::size_t i = 0; i < count; ++i) {
    const int column = standing[i];
    samples[i] = {{pixels[column].x, pixels[column].y},
                  pixels[column].z,
                  row.reach[column],
                  row.height[column],
                  column};
  }
  count_ = static_cast<int>(count);
}

/// Of the next return beside a sample. Open space is infinitely far, and the image's border hides everything.
float Slicer::reach_beside(const Sample& sample, int outward) const {
  for (int step = 1; step <= 2 * kMaxColumnGap; ++step) {
    const int column = sample.column + step * outward;
    if (column < 0 || column >= columns_) return 0.0F;
    if (std::isfinite(reach_[column])) return reach_[column];
  }
  return INFINITY;
}

void Slicer::slice_pole(int first, int last) {
  const Sample& a = samples_[first];
  const Sample& b = samples_[last];
  const auto diameter = static_cast<float>(2.0 * options_.max_pole_radius);
  if ((a.xy - b.xy).squaredNorm() > diameter * diameter) return;
  if (reach_beside(a, -1) < a.reach + kPoleIsolation || reach_beside(b, 1) < b.reach + kPoleIsolation) return;
  float reach = 0.0F;
  for (int i = first; i <= last; ++i) reach += samples_[i].reach;
  reach /= static_cast<float>(last - first + 1);
  const Point2f left = a.xy / a.reach;
  const Point2f right = b.xy / b.reach;
  const Point2f ray = (left + right).normalized();
  // Each edge lies, on average, half a step beyond the last shot that hit.
  const float width = reach * (std::abs(cross(left, right)) + step_);
  const Sample& middle = samples_[(first + last) / 2];
  slices_->poles.push_back(
      {ray * reach, Point2f(-ray.y(), ray.x()) * (reach * step_), middle.z, middle.height, width, row_});
}

void Slicer::slice_walls(int first, int last) {
  pieces_.clear();
  split(first, last, 0);
  bool junction_before = false;
  for (std::size_t i = 0; i < pieces_.size(); ++i) {
    const Piece& piece = pieces_[i];
    const Sample& a = samples_[piece.first];
    const Sample& b = samples_[piece.last];
    const Point2f start = piece.project(a.xy);
    const Point2f end = piece.project(b.xy);
    slices_->walls.push_back({start, end, a.z, b.z, samples_[(piece.first + piece.last) / 2].height,
                              (end - start).norm(), piece.last - piece.first + 1, row_});
    const bool junction_after = i + 1 < pieces_.size() && add_junction(piece, pieces_[i + 1]);
    if (!junction_before) add_wall_end(piece, piece.first, first, -1);
    if (!junction_after) add_wall_end(piece, piece.last, last, 1);
    junction_before = junction_after;
  }
}

/// Cuts a run at the point farthest from its chord until the pieces are straight.
void Slicer::split(int first, int last, int depth) {
  constexpr int kMaxDepth = 24;
  if (last - first + 1 < kMinPiecePoints || depth > kMaxDepth) return;
  const Point2f origin = samples_[first].xy;
  const Point2f chord = samples_[last].xy - origin;
  if (chord.squaredNorm() < kMinPieceLength * kMinPieceLength) return;
  // Branch-free: the offset's bits, which order as the offset does, above the index.
  std::uint64_t greatest = 0;
  for (int i = first + 1; i < last; ++i) {
    const float offset = std::abs(cross(chord, samples_[i].xy - origin));
    std::uint32_t bits = 0;
    std::memcpy(&bits, &offset, sizeof bits);
    greatest = std::max(greatest, std::uint64_t{bits} << 32U | static_cast<std::uint32_t>(i));
  }
  const auto farthest = static_cast<int>(greatest & 0xFFFFFFFFU);
  const float bulge = std::abs(cross(chord, samples_[farthest].xy - origin));
  if (bulge > static_cast<float>(4.5 * options_.range_noise) * chord.norm()) {
    split(first, farthest, depth + 1);
    split(farthest, last, depth + 1);
  } else if (Piece piece{first, last}; fit(piece)) {
    pieces_.push_back(piece);
  }
}

/// Fits a line without the two end points, which may belong to the next surface. Fails if it is rough.
bool Slicer::fit(Piece& piece) const {
  const Point2f origin = samples_[piece.first].xy;
  const Point2f along = (samples_[piece.last].xy - origin).normalized();
  float su = 0.0F, sv = 0.0F, suu = 0.0F, suv = 0.0F, svv = 0.0F;
  for (int i = piece.first + 1; i < piece.last; ++i) {
    const Point2f d = samples_[i].xy - origin;
    const float u = along.dot(d), v = cross(along, d);
    su += u, sv += v, suu += u * u, suv += u * v, svv += v * v;
  }
  const auto n = static_cast<float>(piece.last - piece.first - 1);
  suu -= su * su / n, suv -= su * sv / n, svv -= sv * sv / n;
  if (!(suu > 1e-4F)) return false;
  const float slope = suv / suu;
  const Point2f across(-along.y(), along.x());
  piece.centre = origin + along * (su / n) + across * (sv / n);
  piece.tangent = (along + across * slope).normalized();
  const auto roughness = static_cast<float>(1.5 * options_.range_noise);
  return svv - slope * suv < n * roughness * roughness;
}

/// Two pieces that meet at a sharp angle give a corner where their lines cross.
bool Slicer::add_junction(const Piece& left, const Piece& right) {
  const float sine = cross(left.tangent, right.tangent);
  if (right.first - left.last > 2 || std::abs(sine) < 0.7F) return false;
  const Point2f meet = left.centre + left.tangent * (cross(right.centre - left.centre, right.tangent) / sine);
  const Sample& at = samples_[left.last];
  if ((meet - at.xy).norm() > kMaxCornerBlur) return false;
  slices_->corners.push_back({meet, Point2f::Zero(), at.z, at.height, 0.0F, row_});
  return true;
}

/// A piece ends in a corner unless the wall goes on, or something in front may hide that it does.
void Slicer::add_wall_end(const Piece& piece, int end, int run_end, int outward) {
  const Sample& at = samples_[end];
  const float distance = cross(piece.tangent, -piece.centre);  // of the sensor, which is on the left
  const float spacing = step_ * at.reach * at.reach / std::max(distance, 1e-3F);
  if (spacing > kMaxCornerBlur) return;
  if (end == run_end) {
    // It is hidden from here on, or sinks into the ground.
    const float beyond = reach_beside(at, outward);
    if (beyond < at.reach || joined(at.reach, beyond)) return;
  } else {
    constexpr float kLook = 0.3F;  // m past the end
    constexpr float kStep = 0.1F;  // m off the wall's line
    const auto in_front = [&](int i) { return cross(piece.tangent, samples_[i].xy - piece.centre); };
    if (in_front(end + outward) > 0.06F) return;
    int ahead = end + outward;
    while (ahead != run_end && (samples_[ahead].xy - at.xy).squaredNorm() < kLook * kLook) ahead += outward;
    if (in_front(ahead) > -kStep) return;
  }
  const Point2f blur = piece.tangent * spacing;
  slices_->corners.push_back({piece.project(at.xy) + blur * (0.5F * static_cast<float>(outward)), blur, at.z,
                              at.height, 0.0F, row_});
}

}  // namespace waymark::detail
