#include <algorithm>

#include <waymark/config/configuration.hpp>
#include <waymark/io/cloud_file.hpp>
#include <waymark/offline/label_file.hpp>
#include <waymark/segmentation/segmenter.hpp>

#include "cli/command.hpp"
#include "cli/progress.hpp"

namespace waymark::cli {
namespace {

Report run_segment(const Arguments& arguments) {
  StatusLine status("reading the cloud");
  const Cloud cloud = read_cloud(arguments.path("SCAN"));
  Segmenter segmenter = make_segmenter(*arguments.config);
  status.show("segmenting");
  const Segmentation found = segmenter.segment(cloud);
  const std::size_t written = write_labels(arguments.path("--output"), found);

  const std::vector<PointClass>& classes = found.ground.classes;
  const auto ground =
      static_cast<std::size_t>(std::count(classes.begin(), classes.end(), PointClass::ground));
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
    report.warnings.push_back("a label file can number " + std::to_string(written) +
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
