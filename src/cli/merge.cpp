#include <waymark/config/configuration.hpp>
#include <waymark/landmark_io/map_file.hpp>
#include <waymark/landmark_io/projection.hpp>
#include <waymark/matching/map_merge.hpp>

#include "cli/map_output.hpp"

namespace waymark::cli {
namespace {

MapMerge merge_files(const std::vector<std::string>& names, const Arguments& arguments) {
  const LandmarkMap base = read_landmark_map(names.front());
  std::vector<MapToMerge> others;
  for (std::size_t i = 1; i < names.size(); ++i) {
    const LandmarkMap map = read_landmark_map(names[i]);
    const auto moved = reprojected(map, base.frame());
    others.push_back({moved.value_or(map), moved || arguments.has("--aligned")});
  }
  return align_and_merge_maps(base, others, {arguments.config->updater.builder.merge_distance});
}

Report run_merge(const Arguments& arguments) {
  const std::vector<std::string>& names = arguments.lists.at("MAPS");
  if (names.size() < 2) throw Error("merge takes two maps or more");
  check_map_name(arguments.path("--output"));
  const MapMerge merge = merge_files(names, arguments);

  Report report;
  std::string lines;
  std::vector<JsonText> merged;
  for (const MapMergeStep& step : merge.steps) {
    const std::string& name = names[step.index + 1];
    const bool fitted = step.alignment.accepted();
    merged.push_back(JsonText::object({{"file", name},
                                       {"fitted", fitted},
                                       {"pairs", step.alignment.pairs},
                                       {"rms", fitted ? step.alignment.rms : JsonText()},
                                       {"confirmed", step.confirmed},
                                       {"added", step.added}}));
    lines += name + (fitted ? ": fitted to " + fixed(step.alignment.rms, 3) + " m RMS" : ": taken as it is") +
             "; confirmed " + std::to_string(step.confirmed) + ", added " + std::to_string(step.added) + "\n";
    if (step.doubtful) {
      report.warnings.push_back(name +
                                " resembles the others, but no fit near its stated place is certain; shared "
                                "landmarks may be doubled");
    }
  }
  std::vector<JsonText> left_out;
  for (const std::size_t index : merge.left_out) {
    left_out.emplace_back(names[index + 1]);
    lines += names[index + 1] + ": shares no street with the first map or those joined to it\n";
  }
  report.json = {{"merged", JsonText::list(merged)}, {"left_out", JsonText::list(left_out)}};
  if (left_out.empty()) {
    write_map(arguments.path("--output"), merge.map, report);
  } else {
    report.trustworthy = false;
    report.summary = "nothing was written; give --aligned if the maps are in one frame";
  }
  report.summary = lines + report.summary;
  return report;
}

}  // namespace

Command merge_command() {
  return {
      "merge",
      "Merge the landmark maps of several drives",
      {{"MAPS", "", Role::input, Need::several, "Two maps or more; the result is in the first one's frame"},
       {"--output", "MAP", Role::output, Need::required, "The map to write"},
       {"--aligned", "", Role::flag, Need::optional, "The maps are in one frame, and need not overlap"}},
      run_merge};
}

}  // namespace waymark::cli
