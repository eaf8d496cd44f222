#include <algorithm>

#include <waymark/io/json_text.hpp>

#include "io/file.hpp"
#include "report/content.hpp"
#include "report/template.hpp"

// The JSON that is written here is described in run.js.
namespace waymark::report {
namespace {

constexpr double kPointUnit = 0.05;  // m: points are whole multiples of it from an origin, to be short

std::size_t stride_for(std::size_t count, std::size_t limit) {
  return std::max<std::size_t>(1, (count + limit - 1) / limit);
}

JsonText rounded(double value) { return std::round(value * 1e4) / 1e4; }

JsonText pose_json(const Pose2& pose) {
  return JsonText::list({rounded(pose.x), rounded(pose.y), rounded(pose.yaw)});
}

JsonText points_json(const std::vector<Vector3>& points, const Pose3& T_world_points) {
  const Vector3 origin = T_world_points * (points.empty() ? Vector3::Zero().eval() : points.front());
  std::string steps;
  for (const Vector3& point : points) {
    const Vector3 offset = (T_world_points * point - origin) / kPointUnit;
    steps.append(steps.empty() ? "" : ",").append(std::to_string(std::llround(offset.x())));
    steps.append(",").append(std::to_string(std::llround(offset.y())));
  }
  return JsonText::object({{"x", origin.x()},
                           {"y", origin.y()},
                           {"unit", kPointUnit},
                           {"steps", JsonText::verbatim("[" + steps + "]")}});
}

JsonText landmark_json(const Landmark& landmark) {
  std::vector<JsonText> values{static_cast<int>(landmark.kind), rounded(landmark.position.x()),
                               rounded(landmark.position.y())};
  if (landmark.kind == LandmarkKind::wall) {
    const Vector2 half = 0.5 * landmark.length * landmark.tangent();
    values.insert(values.end(), {rounded(half.x()), rounded(half.y())});
  }
  return JsonText::list(values);
}

JsonText landmarks_json(const std::vector<Landmark>& landmarks) {
  std::vector<JsonText> items;
  const std::size_t stride = stride_for(landmarks.size(), PageContent::kMaxLandmarks);
  for (std::size_t i = 0; i < landmarks.size(); i += stride) items.push_back(landmark_json(landmarks[i]));
  return JsonText::list(items);
}

JsonText sightings_json(const Frame& frame, const Pose2& T_map_sensor, const LandmarkMap& map) {
  const std::vector<Landmark>& seen = frame.sightings.landmarks;
  std::vector<JsonText> partners(seen.size());
  for (const LandmarkPair& pair : frame.pairs) {
    // Another recorder may have put a smaller map on the page since.
    if (pair.landmark < map.size()) partners[pair.sighting] = landmark_json(map[pair.landmark]);
  }
  std::vector<JsonText> items;
  const std::size_t stride = stride_for(seen.size(), PageContent::kMaxScanObjects);
  for (std::size_t i = 0; i < seen.size(); i += stride)
    items.push_back(JsonText::list({landmark_json(transformed(T_map_sensor, seen[i])), partners[i]}));
  return JsonText::list(items);
}

JsonText tracks_json(std::vector<Track> tracks) {
  std::stable_partition(tracks.begin(), tracks.end(), [](const Track& track) { return track.moving; });
  tracks.resize(std::min(tracks.size(), PageContent::kMaxScanObjects));
  std::vector<JsonText> items;
  items.reserve(tracks.size());
  for (const Track& track : tracks) {
    const OrientedBox& box = track.box;
    items.push_back(
        JsonText::list({track.id, rounded(box.centre.x()), rounded(box.centre.y()), rounded(box.yaw),
                        rounded(box.length), rounded(box.width), rounded(track.velocity.x()),
                        rounded(track.velocity.y()), static_cast<int>(track.moving)}));
  }
  return JsonText::list(items);
}

JsonText frame_json(const Frame& frame, const LandmarkMap& map) {
  const auto& region = frame.region;
  std::vector<JsonText> shares(frame.shares_within.size());
  std::transform(frame.shares_within.begin(), frame.shares_within.end(), shares.begin(), rounded);
  return JsonText::object(
      {{"scan", frame.scan},
       {"place", pose_json(to_pose2(frame.place))},
       {"note", frame.note},
       {"region", region && std::isfinite(region->radius)
                      ? JsonText::list({region->centre.x, region->centre.y, region->radius})
                      : JsonText()},
       {"points", points_json(frame.points, frame.place)},
       {"strays", points_json(frame.outliers, frame.place)},
       {"sightings", sightings_json(frame, to_pose2(frame.place), map)},
       {"tracks", tracks_json(frame.tracks)},
       {"shares", JsonText::list(shares)}});
}

/// Leaves out what the scan does not have, as there are many.
JsonText entry_json(std::size_t scan, const Entry& entry) {
  JsonMembers members{{"scan", scan}, {"verdict", entry.verdict}, {"reason", entry.reason}};
  if (entry.refused) members.emplace_back("refused", true);
  if (entry.unplaced) members.emplace_back("unplaced", true);
  if (entry.pose) members.emplace_back("pose", pose_json(*entry.pose));
  for (const auto& [name, value] : {std::pair{"time", entry.time},
                                    {"error", entry.error},
                                    {"sigma", entry.sigma},
                                    {"residual", entry.residual},
                                    {"matches", entry.matches},
                                    {"overlap", entry.overlap},
                                    {"milliseconds", entry.milliseconds}}) {
    if (std::isfinite(value)) members.emplace_back(name, rounded(value));
  }
  return JsonText::object(members);
}

JsonText entries_json(const std::vector<Entry>& entries, const std::vector<bool>& listed) {
  std::vector<JsonText> items;
  for (std::size_t scan = 0; scan < entries.size(); ++scan) {
    if (listed[scan]) items.push_back(entry_json(scan, entries[scan]));
  }
  return JsonText::list(items);
}

/// Also has both scans of each closure listed.
JsonText closures_json(const std::vector<Closure>& closures, std::vector<bool>& listed) {
  std::vector<JsonText> items;
  for (const bool accepted : {true, false}) {
    std::vector<Closure> kind;
    std::copy_if(closures.begin(), closures.end(), std::back_inserter(kind),
                 [&](const Closure& closure) { return closure.accepted == accepted; });
    for (std::size_t i = 0; i < kind.size(); i += stride_for(kind.size(), PageContent::kMaxClosures)) {
      listed[kind[i].earlier] = listed[kind[i].later] = true;
      items.push_back(
          JsonText::object({{"earlier", kind[i].earlier}, {"later", kind[i].later}, {"accepted", accepted}}));
    }
  }
  return JsonText::list(items);
}

JsonText checks_json(const std::vector<Check>& checks) {
  std::vector<JsonText> items;
  items.reserve(checks.size());
  for (const Check& check : checks) {
    items.push_back(JsonText::object({{"name", check.name},
                                      {"meaning", check.meaning},
                                      {"value", check.value},
                                      {"limit", check.limit},
                                      {"atLeast", check.at_least}}));
  }
  return JsonText::list(items);
}

/// Without a `<`, no text can end a script element or open a comment in it.
std::string inert(const JsonText& json) {
  std::string text;
  text.reserve(json.text().size());
  for (const char& letter : json.text()) text += letter == '<' ? "\\u003c" : std::string_view(&letter, 1);
  return text;
}

}  // namespace

void Page::write(const std::filesystem::path& path) const {
  const PageContent& content = *content_;
  std::vector<bool> listed = envelope(content.entries);
  const JsonText closure_list = closures_json(content.closures, listed);
  std::vector<JsonText> frame_list;
  for (const Frame* frame : content.frames()) {
    listed[frame->scan] = true;
    frame_list.push_back(frame_json(*frame, content.map));
  }
  const auto refused =
      std::count_if(content.entries.begin(), content.entries.end(), [](const Entry& e) { return e.refused; });
  const JsonText totals = JsonText::object({{"scans", content.entries.size()},
                                            {"refused", refused},
                                            {"landmarks", content.map.size()},
                                            {"closures", content.closures.size()}});
  const JsonText data = JsonText::object({{"title", title},
                                          {"inputs", JsonText::list({inputs.begin(), inputs.end()})},
                                          {"summary", summary},
                                          {"warnings", JsonText::list({warnings.begin(), warnings.end()})},
                                          {"trustworthy", trustworthy},
                                          {"totals", totals},
                                          {"map", landmarks_json(content.map.landmarks())},
                                          {"added", landmarks_json(content.added)},
                                          {"retired", landmarks_json(content.retired)},
                                          {"cloud", points_json(content.cloud, Pose3::Identity())},
                                          {"entries", entries_json(content.entries, listed)},
                                          {"frames", JsonText::list(frame_list)},
                                          {"closures", closure_list},
                                          {"checks", checks_json(content.checks)}});
  std::string html(page_template());
  html.replace(html.find(kDataMark), kDataMark.size(), inert(data));
  detail::write_file(path, html);
}

}  // namespace waymark::report
