#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <string>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/error.hpp>
#include <waymark/segmentation/detail/selection.hpp>

namespace waymark::detail {
namespace {

constexpr std::size_t kReadBlock = 512;
constexpr double kMostCells = 5.0e8;  // Differences of cell numbers then fit 31 bits.

/// A round position amid the cloud, which stray points do not move.
Vector3 origin_amid(CloudView cloud) {
  constexpr std::size_t kSamples = 31;
  constexpr double kStep = 1200.0;  // m: floats resolve 0.1 mm this far out, and round cell sizes divide it
  std::array<std::array<double, kSamples>, 3> samples{};
  std::size_t count = 0;
  for (std::size_t k = 0; k < kSamples; ++k) {
    for (std::size_t i = k * cloud.size() / kSamples; i < (k + 1) * cloud.size() / kSamples; ++i) {
      const CloudPoint p = cloud[i];
      // Some drivers write zeros for a missing return.
      if (!std::isfinite(p.x + p.y + p.z) || (p.x == 0.0 && p.y == 0.0 && p.z == 0.0)) continue;
      samples[0][count] = p.x;
      samples[1][count] = p.y;
      samples[2][count++] = p.z;
      break;
    }
  }
  const auto middle = [&](std::array<double, kSamples>& values) {
    std::nth_element(values.begin(), values.begin() + count / 2, values.begin() + count);
    return kStep * std::round(values[count / 2] / kStep);
  };
  return {middle(samples[0]), middle(samples[1]), middle(samples[2])};
}

void check_sizes(CloudView cloud, const GroundResult* ground) {
  if (cloud.size() >= std::numeric_limits<std::int32_t>::max()) {
    throw Error("a cloud of " + std::to_string(cloud.size()) + " points is too large to cluster");
  }
  if (ground != nullptr && ground->classes.size() != cloud.size()) {
    throw Error("the ground result is for " + std::to_string(ground->classes.size()) +
                " points, but the cloud has " + std::to_string(cloud.size()));
  }
}

}  // namespace

void Selection::read(CloudView cloud, const GroundResult* ground, double cell_size, Workers& workers) {
  check_sizes(cloud, ground);
  cloud_size = cloud.size();
  origin = origin_amid(cloud);
  const auto count = static_cast<std::size_t>(workers.threads());
  for (std::vector<float>* column : {&x, &y, &z}) resize_warm(*column, cloud_size + count * kKernelPadding);
  resize_warm(index, x.size());
  shares_.resize(count);
  workers.for_each(count, [&](std::size_t k) {
    const std::size_t first = k * cloud_size / count;
    Share share{first, (k + 1) * cloud_size / count, first + k * kKernelPadding, 0, 0};
    read_share(cloud, ground, static_cast<float>(kMostCells * cell_size), share);
    shares_[k] = share;
  });
  size = dropped = 0;
  for (const Share& share : shares_) {
    const auto close_up = [&](auto& column) {
      const auto* from = &column[share.place];
      std::copy(from, from + share.kept, &column[size]);
    };
    if (share.place != size) close_up(x), close_up(y), close_up(z), close_up(index);
    size += share.kept;
    dropped += share.dropped;
  }
}

void Selection::read_share(CloudView cloud, const GroundResult* ground, float limit, Share& share) {
  std::array<float, kReadBlock> xs{};
  std::array<float, kReadBlock> ys{};
  std::array<float, kReadBlock> zs{};
  std::array<std::uint8_t, kReadBlock> wanted;
  wanted.fill(1);
  const Columns block{
      xs.data(), ys.data(), zs.data(), nullptr, nullptr, nullptr, {origin.x(), origin.y(), origin.z()}};
  for (std::size_t first = share.first; first < share.end; first += kReadBlock) {
    const std::size_t count = std::min(kReadBlock, share.end - first);
    CloudAccess::read(cloud, first, count, block);
    if (ground != nullptr) {
      const PointClass* classes = ground->classes.data() + first;
      for (std::size_t i = 0; i < count; ++i)
        wanted[i] = classes[i] == PointClass::ground || classes[i] == PointClass::invalid ? 0 : 1;
    }
    const std::size_t at = share.place + share.kept;
    share.kept +=
        keep_points({xs.data(), ys.data(), zs.data()}, wanted.data(), count, limit,
                    static_cast<std::uint32_t>(first), {&x[at], &y[at], &z[at]}, &index[at], share.dropped);
  }
}

}  // namespace waymark::detail
