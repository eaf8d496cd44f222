#include <waymark/config/configuration.hpp>
#include <waymark/filter/transform.hpp>
#include <waymark/io/cloud_file.hpp>
#include <waymark/registration/distances.hpp>
#include <waymark/registration/registrar.hpp>

#include "cli/command.hpp"
#include "cli/near.hpp"
#include "cli/progress.hpp"
#include "cli/report_page.hpp"

namespace waymark::cli {
namespace {

JsonText matrix_rows(const Pose3& pose) {
  std::vector<JsonText> rows;
  rows.reserve(4);
  for (int r = 0; r < 4; ++r)
    rows.push_back(JsonText::list({pose(r, 0), pose(r, 1), pose(r, 2), pose(r, 3)}));
  return JsonText::list(rows);
}

/// The measures of Gálai, Nagy and Benedek (2016), table I. They take far longer than the registration, so
/// they are only given on request.
void report_distances(const Cloud& source, const Cloud& target, const Pose3& start,
                      const RegistrationResult& result, Report& report) {
  const StatusLine status("measuring distances");
  const KdTree tree(target);
  JsonMembers steps;
  for (const auto& [name, pose] :
       {std::pair{"initial", start}, std::pair{"hough", result.T_target_source_coarse},
        std::pair{"final", result.T_target_source}}) {
    const CloudDistances distances = measure_distances(source, tree, pose);
    steps.emplace_back(name, JsonText::object({{"mhd", distances.mhd}, {"mpd", distances.mpd}}));
    report.summary += std::string("\n") + name + ": MHD " + fixed(distances.mhd, 3) + " m, MPD " +
                      fixed(distances.mpd, 3) + " m";
  }
  report.json.emplace_back("distances", JsonText::object(steps));
}

Report run_register(const Arguments& arguments) {
  const SearchRegion region = SearchRegion::near(near_from(arguments).value_or(Vector2::Zero()));
  Cloud source = read_cloud(arguments.path("SOURCE"));
  const Cloud target = read_cloud(arguments.path("TARGET"));
  Registrar registrar = make_registrar(*arguments.config);
  const report::Stopwatch watch;
  const RegistrationResult& result = registrar.align(source, target, region);
  const Pose3& pose = result.T_target_source;
  if (report::Page* page = current_page())
    page->add_registration(source, target, region, result, arguments.config->registrar, watch.milliseconds());

  Report report;
  report.trustworthy = result.accepted();
  report.json = {{"accepted", result.accepted()},
                 {"status", to_string(result.status)},
                 {"T_target_source", result.accepted() ? matrix_rows(pose) : JsonText()},
                 {"overlap", result.overlap},
                 {"evidence", result.evidence},
                 {"contrast", result.contrast},
                 {"rival_ratio", result.rival_ratio}};
  report.summary = std::string(result.accepted() ? "" : "refused: ") + to_string(result.status) +
                   " (overlap " + fixed(result.overlap, 2) + ")";
  for (int i = 0; i < 16 && result.accepted(); ++i)
    report.summary += (i % 4 == 0 ? "\n" : " ") + fixed(pose(i / 4, i % 4), i % 4 == 3 ? 4 : 12);
  if (arguments.has("--distances")) {
    report_distances(source, target, to_pose3(region.centre), result, report);
  }
  if (result.accepted() && arguments.has("--output")) {
    transform(source, pose, source);
    write_cloud(arguments.path("--output"), source);
  }
  return report;
}

}  // namespace

Command register_command() {
  return {
      "register",
      "Align one cloud to another, at any heading",
      {{"SOURCE", "", Role::input, Need::required, "The cloud to move: the sparser one"},
       {"TARGET", "", Role::input, Need::required, "The cloud to align it to"},
       {"--near", "X,Y", Role::value, Need::optional,
        "Where the source's origin lies in the target, to about 10 m (default: 0,0)"},
       {"--distances", "", Role::flag, Need::optional, "Also measure MHD and MPD before and after each step"},
       {"--output", "CLOUD", Role::output, Need::optional, "Write the aligned source"}},
      run_register};
}

}  // namespace waymark::cli
