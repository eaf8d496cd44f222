#include <algorithm>
#include <numeric>

#include <waymark/config/configuration.hpp>
#include <waymark/io/cloud_file.hpp>
#include <waymark/segmentation/segmenter.hpp>

#include "cli/command.hpp"
#include "cli/progress.hpp"
#include "io/file.hpp"

namespace waymark::cli {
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

Report run_segment(const Arguments& arguments) {
  StatusLine status("reading the cloud");
  const Cloud cloud = read_cloud(arguments.path("SCAN"));
  Segmenter segmenter = make_segmenter(*arguments.config);
  status.show("segmenting");
  const Segmentation found = segmenter.segment(cloud);
  detail::write_file(arguments.path("--output"), label_bytes(found));

  const std::vector<PointClass>& classes = found.ground.classes;
  const auto ground =
      static_cast<std::size_t>(std::count(classes.begin(), classes.end(), PointClass::ground));
  const std::size_t written = std::min(found.clusters.size(), kMostClusters);
  const std::size_t left_out = found.clusters.size() - written;
  Report report;
  report.json = {{"points", cloud.size()},
                 {"dropped_points", found.ground.dropped_points},
                 {"ground", ground},
                 {"clusters", written},
                 {"clusters_left_out", left_out}};
  report.summary = std::to_string(cloud.size()) + " points: " + std::to_string(ground) + " on the ground, " +
                   std::to_string(found.clusters.indices.size()) + " in " +
                   std::to_string(found.clusters.size()) + " clusters";
  if (found.ground.status != GroundStatus::found) {
    report.warnings.emplace_back(found.ground.status == GroundStatus::too_few_points
                                     ? "too few points to find the ground"
                                     : "no surface in the cloud can be the ground");
  }
  if (left_out > 0) {
    report.warnings.push_back("a label file can number " + std::to_string(kMostClusters) +
                              " clusters, so the smallest " + std::to_string(left_out) +
                              " are written as 0; segment the cloud in tiles to keep them");
  }
  report.trustworthy = report.warnings.empty();
  return report;
}

}  // namespace

Command segment_command() {
  return {"segment",
          "Label the ground and the objects in a cloud",
          {{"SCAN", "", Role::input, Need::required, "A scan or a survey cloud, with z up"},
           {"--output", "LABEL", Role::output, Need::required,
            "A uint32 for each point, as in SemanticKITTI: low half 40 for ground, high half the cluster"}},
          run_segment};
}

}  // namespace waymark::cli
