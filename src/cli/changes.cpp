#include <waymark/config/configuration.hpp>
#include <waymark/core/error.hpp>
#include <waymark/io/cloud_file.hpp>
#include <waymark/mapping/changes.hpp>
#include <waymark/registration/registrar.hpp>

#include "cli/command.hpp"
#include "cli/near.hpp"
#include "cli/progress.hpp"

namespace waymark::cli {
namespace {

Pose3 given_alignment(const Arguments& arguments) {
  constexpr double kRounding = 1e-3;  // Of a rotation that was printed with few digits.
  Pose3 pose = Pose3::Identity();
  if (arguments.text("--transform") == "identity") return pose;
  const std::vector<double> values =
      arguments.numbers("--transform", "R11,R12,R13,X,R21,R22,R23,Y,R31,R32,R33,Z");
  for (int i = 0; i < 12; ++i) pose.matrix()(i / 4, i % 4) = values[i];
  const Matrix3 rotation = pose.linear();
  if (!(rotation.transpose() * rotation).isIdentity(kRounding) || rotation.determinant() < 0.0)
    throw Error("--transform is not a rotation and a translation, row by row");
  return pose;
}

/// The status and T_before_after. AFTER is the source, unless only BEFORE is a scan.
std::pair<RegistrationStatus, Pose3> found_alignment(const Observation& before, const Observation& after,
                                                     const Arguments& arguments) {
  const bool swap = before.sensor && !after.sensor;
  Registrar registrar = make_registrar(*arguments.config);
  const RegistrationResult& result =
      registrar.align(swap ? before.cloud : after.cloud, swap ? after.cloud : before.cloud,
                      SearchRegion::near(near_from(arguments).value_or(Vector2::Zero())));
  return {result.status, swap ? Pose3(result.T_target_source.inverse()) : result.T_target_source};
}

Report report_unaligned(RegistrationStatus status) {
  Report report;
  report.trustworthy = false;
  report.json = {{"accepted", false}, {"status", to_string(status)}};
  report.summary =
      std::string("the clouds could not be aligned: ") + to_string(status) + "; give --near or --transform";
  return report;
}

Observation observation_of(const Cloud& cloud, const Arguments& arguments, const std::string& option) {
  if (!arguments.has(option)) return Observation::guess(cloud);
  if (arguments.text(option) == "scan") return Observation::scan(cloud);
  if (arguments.text(option) == "survey") return Observation::survey(cloud);
  throw Error(option + " takes scan or survey, not \"" + arguments.text(option) + '"');
}

/// The added points with intensity 1 and the removed with 2, in the frame of `before`.
Cloud changed_points(const Cloud& before, const Cloud& after, const Pose3& T_before_after,
                     const Changes& changes) {
  Cloud changed;
  changed.fields.intensity = true;
  for (std::size_t i = 0; i < after.size(); ++i) {
    if (changes.after[i] != Change::added) continue;
    const Vector3 position = T_before_after * Vector3(after[i].x, after[i].y, after[i].z);
    changed.points.push_back({position.x(), position.y(), position.z(), 1.0F});
  }
  for (std::size_t i = 0; i < before.size(); ++i) {
    if (changes.before[i] == Change::removed)
      changed.points.push_back({before[i].x, before[i].y, before[i].z, 2.0F});
  }
  return changed;
}

Report report_changes(const Observation& before, const Observation& after, const Changes& changes) {
  const auto kind_of = [](const Observation& cloud) { return cloud.sensor ? "scan" : "survey"; };
  Report report;
  report.json = {{"accepted", true}, {"before", kind_of(before)}, {"after", kind_of(after)}};
  report.summary = std::string("points of a ") + kind_of(before) + " and a later " + kind_of(after) + ":";
  for (const auto& [name, kind] : {std::pair("added", Change::added),
                                   {"removed", Change::removed},
                                   {"unchanged", Change::unchanged},
                                   {"unseen", Change::unseen}}) {
    report.json.emplace_back(name, changes.count(kind));
    report.summary.append("\n").append(std::to_string(changes.count(kind))).append(" ").append(name);
  }
  report.json.emplace_back("dropped_points", changes.count(Change::invalid));
  if (changes.count(Change::unchanged) == 0)
    report.warnings.emplace_back("the clouds have nothing in common: are they aligned?");
  return report;
}

Report run_changes(const Arguments& arguments) {
  if (arguments.has("--near") && arguments.has("--transform"))
    throw Error("give --near or --transform, not both");
  const ChangeDetector detector(arguments.config->changes);
  StatusLine line("reading the clouds");
  const Cloud earlier = read_cloud(arguments.path("BEFORE"));
  const Cloud later = read_cloud(arguments.path("AFTER"));
  const Observation before = observation_of(earlier, arguments, "--before");
  const Observation after = observation_of(later, arguments, "--after");
  line.show("aligning");
  const auto [status, T_before_after] =
      arguments.has("--transform") ? std::pair(RegistrationStatus::accepted, given_alignment(arguments))
                                   : found_alignment(before, after, arguments);
  if (status != RegistrationStatus::accepted) return report_unaligned(status);

  line.show("comparing");
  const Changes changes = detector.compare(before, after, T_before_after);
  if (arguments.has("--output"))
    write_cloud(arguments.path("--output"), changed_points(earlier, later, T_before_after, changes));
  return report_changes(before, after, changes);
}

}  // namespace

Command changes_command() {
  return {
      "changes",
      "Find what was added and removed between two clouds",
      {{"BEFORE", "", Role::input, Need::required, "The earlier cloud"},
       {"AFTER", "", Role::input, Need::required, "The later cloud"},
       {"--output", "CLOUD", Role::output, Need::optional,
        "The changed points, in BEFORE's frame: intensity 1 if added, 2 if removed"},
       {"--near", "X,Y", Role::value, Need::optional,
        "Where AFTER's origin lies in BEFORE, or a scan's in a survey, to about 10 m (default: 0,0)"},
       {"--transform", "MATRIX", Role::value, Need::optional,
        "From AFTER into BEFORE: 3 rows of 4 numbers between commas, or identity"},
       {"--before", "KIND", Role::value, Need::optional,
        "scan (seen from its origin) or survey; guessed by default"},
       {"--after", "KIND", Role::value, Need::optional, "The same for AFTER"},
       {"--tolerance", "METRES", Role::value, Need::optional, "Nearer points are the same; 0.2 by default"}},
      run_changes};
}

}  // namespace waymark::cli
