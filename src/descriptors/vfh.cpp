#include <algorithm>
#include <string>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/error.hpp>
#include <waymark/descriptors/vfh.hpp>

namespace waymark {
namespace {

using Eigen::Vector3f;
using Bins = Eigen::Map<const Eigen::Array<float, std::tuple_size_v<Vfh>, 1>>;

constexpr int kShapeBins = 45;
constexpr int kViewBins = 128;
constexpr int kViewStart = 4 * kShapeBins;
constexpr auto kHalfTurn = static_cast<float>(kPi);

/// Three plain floats, because loops over these vectorize and loops over Eigen's vectors do not.
struct Triple {
  float x, y, z;

  float dot(const Triple& b) const { return x * b.x + y * b.y + z * b.z; }
  Triple cross(const Triple& b) const { return {y * b.z - z * b.y, z * b.x - x * b.z, x * b.y - y * b.x}; }
};

Triple either(bool first, Triple a, Triple b) {
  return {first ? a.x : b.x, first ? a.y : b.y, first ? a.z : b.z};
}

Triple to_triple(const Vector3& v) {
  return {static_cast<float>(v.x()), static_cast<float>(v.y()), static_cast<float>(v.z())};
}

/// Some points with their normals.
struct Surfels {
  static constexpr std::size_t kSize = 16;
  float x[kSize], y[kSize], z[kSize], nx[kSize], ny[kSize], nz[kSize];
};

/// The bins that they fall in, within each block.
struct SurfelBins {
  int shape[4][Surfels::kSize];
  int view[Surfels::kSize];
  int paired[Surfels::kSize];  ///< 0 where the shape's features are not defined
};

/// What each point is measured against.
struct Reference {
  Triple centroid, mean_normal, view;
  float cosine_scale, distance_scale;
};

/// The bin of a value from -1 to 1. NaN gives the first.
int bin_of(float value, int bins) {
  const float place = (value + 1.0F) * 0.5F * static_cast<float>(bins);
  return static_cast<int>(std::min(std::max(0.0F, place), static_cast<float>(bins - 1)));
}

/// atan2 in half turns, to within 1e-5, from a polynomial over one octant.
float half_turns(float y, float x) {
  const float ax = std::abs(x), ay = std::abs(y);
  const float t = std::min(ax, ay) / (std::max(ax, ay) + std::numeric_limits<float>::min());
  const float s = t * t;
  const float sum = (((0.0208351F * s - 0.0851330F) * s + 0.1801410F) * s - 0.3302995F) * s + 0.9998660F;
  const float in_quadrant = 0.25F - std::copysign(0.25F - sum * t / kHalfTurn, ax - ay);
  return std::copysign(0.5F - std::copysign(0.5F - in_quadrant, x), y);
}

/// How each normal stands to the mean normal, in the Darboux frame of whichever of the two lies nearer to the
/// line from the centroid to the point.
SurfelBins find_bins(const Surfels& in, Reference to) {
  SurfelBins out;
  for (std::size_t i = 0; i < Surfels::kSize; ++i) {
    const Triple line{in.x[i] - to.centroid.x, in.y[i] - to.centroid.y, in.z[i] - to.centroid.z};
    const Triple normal{in.nx[i], in.ny[i], in.nz[i]};
    const float along_mean = to.mean_normal.dot(line), along_own = normal.dot(line);
    const bool from_point = std::abs(along_own) > std::abs(along_mean);
    const Triple u = either(from_point, normal, to.mean_normal),
                 other = either(from_point, to.mean_normal, normal);
    const Triple v = line.cross(u);
    const float distance = std::sqrt(line.dot(line)), length = std::sqrt(v.dot(v));
    const float scale = (from_point ? -1.0F : 1.0F) / length;
    out.shape[0][i] = bin_of(half_turns(u.cross(v).dot(other) * scale, u.dot(other)), kShapeBins);
    out.shape[1][i] = bin_of(v.dot(other) * scale * to.cosine_scale, kShapeBins);
    out.shape[2][i] = bin_of((from_point ? -along_own : along_mean) / distance * to.cosine_scale, kShapeBins);
    out.shape[3][i] = bin_of(distance * to.distance_scale - 1.0F, kShapeBins);
    out.view[i] = bin_of(normal.dot(to.view), kViewBins);
    out.paired[i] = length > 0.0F ? 1 : 0;
  }
  return out;
}

/// The distance from the centroid to the farthest point.
float reach_of(const std::vector<Surfels>& blocks, std::size_t count, const Triple& centroid) {
  float reach = 0.0F;
  for (std::size_t i = 0; i < count; ++i) {
    const Surfels& in = blocks[i / Surfels::kSize];
    const std::size_t k = i % Surfels::kSize;
    const Triple line{in.x[k] - centroid.x, in.y[k] - centroid.y, in.z[k] - centroid.z};
    reach = std::max(reach, line.dot(line));
  }
  return std::sqrt(reach);
}

void fill_histogram(const std::vector<Surfels>& blocks, std::size_t count, const Reference& to, bool full,
                    Vfh& vfh) {
  std::array<int, std::tuple_size_v<Vfh>> counts{};
  int* const view_counts = counts.data() + kViewStart;
  int pairs = 0;
  for (std::size_t first = 0; first < count; first += Surfels::kSize) {
    const SurfelBins bins = find_bins(blocks[first / Surfels::kSize], to);
    for (std::size_t i = 0; i < std::min(Surfels::kSize, count - first); ++i) {
      for (std::size_t f = 0; f < 4; ++f) {
        counts[f * kShapeBins + static_cast<std::size_t>(bins.shape[f][i])] += bins.paired[i];
      }
      ++view_counts[bins.view[i]];
      pairs += bins.paired[i];
    }
  }
  if (!full) std::fill(view_counts - kShapeBins, view_counts, 0);
  const auto points = static_cast<float>(count);
  const float per_pair = 100.0F / (full ? static_cast<float>(std::max(pairs, 1)) : points - 1.0F);
  for (std::size_t i = 0; i < kViewStart; ++i) vfh[i] = static_cast<float>(counts[i]) * per_pair;
  for (std::size_t i = kViewStart; i < vfh.size(); ++i)
    vfh[i] = static_cast<float>(counts[i]) * (100.0F / points);
}

}  // namespace

struct VfhEstimator::State {
  explicit State(const VfhEstimatorOptions& options) : variant(options.variant), normals(options.normals) {}

  VfhVariant variant;
  NormalEstimator normals;
  std::vector<Surfels> surfels;
  Vfh result{};
};

VfhEstimator::VfhEstimator(const VfhEstimatorOptions& options)
    : state_(detail::Pimpl<State>::make(options)) {}

const Vfh& VfhEstimator::describe(CloudView object, const Vector3& viewpoint) {
  return describe(object, state_->normals.estimate(object, viewpoint).normals, viewpoint);
}

const Vfh& VfhEstimator::describe(CloudView object, const std::vector<Vector3f>& normals,
                                  const Vector3& viewpoint) {
  if (normals.size() != object.size()) {
    throw Error("VfhEstimator: " + std::to_string(normals.size()) + " normals were given for " +
                std::to_string(object.size()) + " points");
  }
  if (!viewpoint.allFinite()) throw Error("VfhEstimator: the viewpoint is not finite");
  State& s = *state_;
  detail::resize_ample(s.surfels, object.size() / Surfels::kSize + 1);
  std::size_t count = 0;
  Vector3 origin = Vector3::Zero(), position_sum = Vector3::Zero(), normal_sum = Vector3::Zero();
  for (std::size_t i = 0; i < object.size(); ++i) {
    const CloudPoint p = object[i];
    if (!std::isfinite(p.x + p.y + p.z + normals[i].sum())) continue;
    if (count == 0) origin = {p.x, p.y, p.z};
    const Vector3 local = Vector3(p.x, p.y, p.z) - origin;
    position_sum += local;
    normal_sum += normals[i].cast<double>();
    Surfels& block = s.surfels[count / Surfels::kSize];
    const std::size_t k = count++ % Surfels::kSize;
    const Triple at = to_triple(local);
    block.x[k] = at.x, block.y[k] = at.y, block.z[k] = at.z;
    block.nx[k] = normals[i].x(), block.ny[k] = normals[i].y(), block.nz[k] = normals[i].z();
  }
  if (count < 2) return s.result = {};

  const bool full = s.variant == VfhVariant::full;
  const Vector3 centroid = position_sum / static_cast<double>(count), view = viewpoint - origin - centroid;
  Reference to{to_triple(centroid), to_triple(normal_sum.normalized()), to_triple(view.normalized()), 1.0F,
               2.0F / reach_of(s.surfels, count, to_triple(centroid))};
  if (!full) {
    // PCL leaves the mean normal short, normalizes the view with a fourth coordinate of one, and takes the
    // cosines for angles.
    to.mean_normal = to_triple(normal_sum / static_cast<double>(count));
    to.view = to_triple(view / std::hypot(view.norm(), 1.0));
    to.cosine_scale = 1.0F / kHalfTurn;
  }
  fill_histogram(s.surfels, count, to, full, s.result);
  return s.result;
}

double chi_squared_distance(const Vfh& a, const Vfh& b) {
  const float sum_a = Bins(a.data()).sum(), sum_b = Bins(b.data()).sum();
  if (!(sum_a > 0.0F && sum_b > 0.0F)) return 1.0;
  const auto p = Bins(a.data()) * (1.0F / sum_a);
  const auto q = Bins(b.data()) * (1.0F / sum_b);
  return std::min(0.5 * ((p - q).square() / (p + q + std::numeric_limits<float>::min())).sum(), 1.0);
}

double max_deviation(const Vfh& a, const Vfh& b) {
  const double sum_a = Bins(a.data()).sum(), sum_b = Bins(b.data()).sum();
  if (!(sum_a > 0.0 && sum_b > 0.0)) return 1.0;
  double gap = 0.0, widest = 0.0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    gap += a[i] * sum_b - b[i] * sum_a;
    widest = std::max(widest, std::abs(gap));
  }
  return std::min(widest / (sum_a * sum_b), 1.0);
}

}  // namespace waymark
