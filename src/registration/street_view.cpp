#include <algorithm>
#include <array>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/cell_index.hpp>
#include <waymark/registration/detail/street_view.hpp>

namespace waymark::detail {
namespace {

/// The given quantile, along each axis, of a sample of the points that `wanted` takes; NaN without any.
template <class Wanted>
Vector3 sample_quantile(CloudView cloud, double share, const Wanted& wanted) {
  constexpr std::size_t kSamples = 512;
  std::array<std::array<double, kSamples>, 3> values;
  std::size_t count = 0;
  // A second, full pass finds the few points that the first one stepped over.
  for (const std::size_t stride : {cloud.size() / kSamples + 1, std::size_t{1}}) {
    for (std::size_t i = 0; i < cloud.size() && count < kSamples; i += stride) {
      const CloudPoint p = cloud[i];
      if (!std::isfinite(p.x + p.y + p.z) || !wanted(p)) continue;
      values[0][count] = p.x, values[1][count] = p.y, values[2][count++] = p.z;
    }
    if (count > 0) break;
  }
  Vector3 quantile = Vector3::Constant(NAN);
  const auto rank = static_cast<std::size_t>(share * static_cast<double>(count));
  for (int axis = 0; axis < 3 && count > 0; ++axis) {
    double* first = values[axis].data();
    std::nth_element(first, first + rank, first + count);
    quantile[axis] = first[rank];
  }
  return quantile;
}

}  // namespace

Vector3 pivot_of(CloudView source) {
  constexpr double kSensorReach = 100.0;  // m: the middle of a scan is always nearer to its sensor
  const Vector3 middle = sample_quantile(source, 0.5, [](const CloudPoint&) { return true; });
  return middle.norm() > kSensorReach ? middle : Vector3::Zero();
}

StreetView::StreetView(const RegistrarOptions& options)
    : max_height_(static_cast<float>(options.max_height)), voxels_({options.voxel_size}) {}

void StreetView::load(CloudView cloud, Vector3 centre, double range) {
  range_ = static_cast<float>(range);
  const bool on_ground = std::isnan(centre.z());
  if (on_ground) {
    centre.z() = sample_quantile(cloud, 0.2, [&](const CloudPoint& p) {
                   return (Vector2(p.x, p.y) - centre.head<2>()).norm() < range;
                 }).z();
    if (std::isnan(centre.z())) centre.z() = 0.0;
  }
  const VoxelFilterResult& thinned = voxels_.filter(cloud, centre, range);
  dropped_points = thinned.dropped_points;
  resize_warm(levelled.points, thinned.cloud.size());
  clear_warm(nearby_, levelled.size() / 4 + 1);
  constexpr float kStreetRadius = 30.0F;  // m: on a hill, the plane should be that of the place
  for (std::size_t i = 0; i < levelled.size(); ++i) {
    const CloudPoint& p = thinned.cloud[i];
    const ScanPoint local{static_cast<float>(p.x - centre.x()), static_cast<float>(p.y - centre.y()),
                          static_cast<float>(p.z - centre.z())};
    levelled[i] = local;
    if (i % 4 == 0 && local.x * local.x + local.y * local.y < kStreetRadius * kStreetRadius)
      nearby_.push_back(local);
  }

  const PlaneGroundResult& plane =
      nearby_.size() > levelled.size() / 40 ? plane_.segment(nearby_) : plane_.segment(levelled);
  const bool found = plane.status == GroundStatus::found;
  const Vector3 up = found ? plane.normal : Vector3::UnitZ();
  const Vector3 axis = Vector3::UnitZ().cross(up);
  ground_z =
      found ? -plane.offset : sample_quantile(levelled, 0.05, [](const CloudPoint&) { return true; }).z();
  T_cloud_level.linear() = rotation_exp(axis.normalized() * std::asin(std::min(axis.norm(), 1.0)));
  T_cloud_level.translation() = centre;
  const Eigen::Matrix3f R_level_cloud = T_cloud_level.linear().transpose().cast<float>();
  for (ScanPoint& p : levelled) {
    const Eigen::Vector3f turned = R_level_cloud * Eigen::Vector3f(p.x, p.y, p.z);
    p = {turned.x(), turned.y(), turned.z()};
  }
}

void StreetView::keep_obstacles(const GroundResult& ground) {
  constexpr float kMinHeight = 0.3F;  // m: kerbs and grass look different to every sensor
  if (ground.classes.size() != levelled.size() || ground.heights.size() != levelled.size()) {
    throw Error("the ground stage must give a class and a height for each point");
  }
  clear_warm(obstacles.points, levelled.size());
  clear_warm(ground_points, levelled.size());
  for (std::size_t i = 0; i < levelled.size(); ++i) {
    const float height =
        std::isnan(ground.heights[i]) ? levelled[i].z - static_cast<float>(ground_z) : ground.heights[i];
    if (ground.classes[i] == PointClass::ground) {
      ground_points.push_back(levelled[i]);
    } else if (height > kMinHeight && height < max_height_) {
      obstacles.points.push_back(levelled[i]);
    }
  }
}

template <class Visit>
void StreetView::for_each_box(float width, float height, const Visit& visit) {
  const float reach = range_ + 1.0F;
  const auto side = static_cast<std::size_t>(2.0F * reach / width) + 1;
  taken_.clear();
  resize_warm(taken_, side * side);
  for (const ScanPoint& p : obstacles) {
    std::uint8_t& layers = taken_[static_cast<std::size_t>((p.y + reach) / width) * side +
                                  static_cast<std::size_t>((p.x + reach) / width)];
    const auto layer = static_cast<std::uint8_t>(1U << (static_cast<unsigned>((p.z + reach) / height) % 8U));
    if ((layers & layer) != 0) continue;
    layers |= layer;
    visit(p);
  }
}

void StreetView::choose_voters(const Clusters& objects, float spacing) {
  constexpr std::uint8_t kOutline = 0;
  constexpr std::uint8_t kSlim = 1;
  clear_warm(voters, obstacles.size());
  for_each_box(spacing, 4.0F * range_, [&](const ScanPoint& p) { voters.push_back({{p.x, p.y}, kOutline}); });
  // The centre of a large object depends on the side that was seen. That of a slim one does not.
  constexpr double kMaxSlimWidth = 1.2;
  constexpr double kMinSlimHeight = 0.7;
  for (const Cluster& object : objects) {
    if (object.box.length < kMaxSlimWidth && object.box.height > kMinSlimHeight) {
      voters.push_back({object.box.centre.head<2>(), kSlim});
    }
  }
}

void StreetView::spread_obstacles(std::vector<ScanPoint>& out) {
  clear_warm(out, obstacles.size());
  for_each_box(0.5F, 1.0F, [&](const ScanPoint& p) { out.push_back(p); });
}

}  // namespace waymark::detail
