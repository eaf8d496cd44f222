#include <algorithm>
#include <numeric>

#include <waymark/offline/label_file.hpp>

#include "io/file.hpp"

namespace waymark {
namespace {

constexpr std::uint16_t kRoadClass = 40;      // SemanticKITTI's
constexpr std::size_t kMostClusters = 65535;  // What half a label can number.

/// The number in the file for each label. If there are too many clusters, the smallest get none.
std::vector<std::uint16_t> cluster_numbers(const Clusters& clusters) {
  std::vector<std::size_t> kept(clusters.size());
  std::iota(kept.begin(), kept.end(), std::size_t{0});
  if (kept.size() > kMostClusters) {
    std::stable_sort(kept.begin(), kept.end(),
                     [&](std::size_t a, std::size_t b) { return clusters[a].size > clusters[b].size; });
    kept.resize(kMostClusters);
  }
  std::vector<std::uint16_t> numbers(clusters.size() + 1);
  for (std::size_t k = 0; k < kept.size(); ++k) numbers[kept[k] + 1] = static_cast<std::uint16_t>(k + 1);
  return numbers;
}

std::string label_bytes(const Segmentation& found) {
  const std::vector<std::uint16_t> numbers = cluster_numbers(found.clusters);
  std::string bytes;
  bytes.reserve(sizeof(std::uint32_t) * found.clusters.labels.size());
  const auto append_little_endian = [&](std::uint16_t half) {
    bytes.push_back(static_cast<char>(half & 0xFFU));
    bytes.push_back(static_cast<char>(half >> 8U));
  };
  for (std::size_t i = 0; i < found.clusters.labels.size(); ++i) {
    append_little_endian(found.ground.classes[i] == PointClass::ground ? kRoadClass : 0);
    append_little_endian(numbers[found.clusters.labels[i]]);
  }
  return bytes;
}

}  // namespace

std::size_t write_labels(const std::filesystem::path& path, const Segmentation& found) {
  if (found.ground.classes.size() != found.clusters.labels.size())
    throw Error("write_labels: the ground and the clusters are of different clouds");
  detail::write_file(path, label_bytes(found));
  return std::min(found.clusters.size(), kMostClusters);
}

}  // namespace waymark
