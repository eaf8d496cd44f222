#include "report/page.hpp"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "io/file.hpp"
#include "io/json_text.hpp"
#include "report/template.hpp"

// The JSON that is written here is described in view.js.
namespace waymark::report {
namespace {

using detail::JsonText;

constexpr double kPointUnit = 0.05;  // m: points are whole multiples of it from an origin, to be short

std::size_t stride_for(std::size_t count, std::size_t limit) {
  return std::max<std::size_t>(1, (count + limit - 1) / limit);
}

/// Cells that are 2^32 apart share a key, which no cloud spans.
std::uint64_t plan_cell(const CloudPoint& point, double size) {
  const auto index = [&](double value) { return static_cast<std::uint32_t>(std::llround(value / size)); };
  return std::uint64_t{index(point.x)} << 32U | index(point.y);
}

JsonText rounded(double value) { return std::round(value * 1e4) / 1e4; }

JsonText pose_json(const std::optional<Pose3>& pose) {
  if (!pose) return {};
  const Pose2 planar = to_pose2(*pose);
  return JsonText::list({rounded(planar.x), rounded(planar.y), rounded(planar.yaw)});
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

JsonText map_json(const LandmarkMap& map) {
  std::vector<JsonText> items;
  const std::size_t stride = stride_for(map.size(), Page::kMaxLandmarks);
  for (std::size_t i = 0; i < map.size(); i += stride) items.push_back(landmark_json(map[i]));
  return JsonText::list(items);
}

JsonText sightings_json(const Frame& frame, const Pose2& T_map_sensor, const LandmarkMap& map) {
  const std::vector<Landmark>& seen = frame.sightings.landmarks;
  std::vector<JsonText> partners(seen.size());
  for (const LandmarkPair& pair : frame.pairs) partners[pair.sighting] = landmark_json(map[pair.landmark]);
  std::vector<JsonText> items;
  const std::size_t stride = stride_for(seen.size(), Page::kMaxScanObjects);
  for (std::size_t i = 0; i < seen.size(); i += stride)
    items.push_back(JsonText::list({landmark_json(transformed(T_map_sensor, seen[i])), partners[i]}));
  return JsonText::list(items);
}

JsonText tracks_json(std::vector<Track> tracks) {
  std::stable_partition(tracks.begin(), tracks.end(), [](const Track& track) { return track.moving; });
  tracks.resize(std::min(tracks.size(), Page::kMaxScanObjects));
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
  const Pose3 place = frame.drawn_at.value_or(frame.pose.value_or(Pose3::Identity()));
  const auto& region = frame.region;
  return JsonText::object(
      {{"scan", frame.scan},
       {"time", frame.time},
       {"refused", frame.refused},
       {"verdict", frame.verdict},
       {"reason", frame.reason},
       {"pose", pose_json(frame.pose)},
       {"place", pose_json(place)},
       {"region", region && std::isfinite(region->radius)
                      ? JsonText::list({region->centre.x, region->centre.y, region->radius})
                      : JsonText()},
       {"points", points_json(frame.points, place)},
       {"sightings", sightings_json(frame, to_pose2(place), map)},
       {"tracks", tracks_json(frame.tracks)},
       {"error", rounded(frame.error)},
       {"sigma", rounded(frame.sigma)},
       {"matches", frame.matches},
       {"milliseconds", rounded(frame.milliseconds)}});
}

/// Without a `<`, no text can end a script element or open a comment in it.
std::string inert(const JsonText& json) {
  std::string text;
  text.reserve(json.text().size());
  for (const char& letter : json.text()) text += letter == '<' ? "\\u003c" : std::string_view(&letter, 1);
  return text;
}

}  // namespace

std::vector<Vector3> outline(CloudView cloud, std::size_t limit) {
  constexpr double kGroundCell = 1.5;  // m
  constexpr double kClearance = 0.4;   // m above a cell's lowest point: more than a kerb and a slope
  constexpr double kCell = 0.2;        // m
  constexpr double kFarthest = 1e9;    // m, as in a map
  const auto each_point = [&](const auto& visit) {
    for (std::size_t i = 0; i < cloud.size(); ++i) {
      const CloudPoint point = cloud[i];
      if (std::abs(point.x) + std::abs(point.y) + std::abs(point.z) < kFarthest) visit(point);
    }
  };
  std::unordered_map<std::uint64_t, double> lowest;
  each_point([&](const CloudPoint& point) {
    double& z = lowest.try_emplace(plan_cell(point, kGroundCell), point.z).first->second;
    z = std::min(z, point.z);
  });
  std::vector<Vector3> points;
  std::unordered_set<std::uint64_t> taken;
  // A flat cloud shows its ground instead of nothing.
  for (const double clearance : {kClearance, 0.0}) {
    if (!points.empty()) break;
    each_point([&](const CloudPoint& point) {
      if (point.z >= lowest[plan_cell(point, kGroundCell)] + clearance &&
          taken.insert(plan_cell(point, kCell)).second)
        points.emplace_back(point.x, point.y, point.z);
    });
  }
  std::vector<Vector3> kept(std::min(limit, points.size()));
  for (std::size_t i = 0; i < kept.size(); ++i) kept[i] = points[i * points.size() / kept.size()];
  return kept;
}

Frame* Page::add_frame(double time, bool refused) {
  const std::size_t scan = accepted_.offered() + refused_.offered();
  Frame* frame = (refused ? refused_ : accepted_).offer();
  if (frame == nullptr) return nullptr;
  frame->scan = scan;
  frame->time = time;
  frame->refused = refused;
  return frame;
}

void Page::clear_frames() {
  accepted_ = Thinned<Frame>(kMaxAccepted);
  refused_ = Thinned<Frame>(kMaxRefused);
}

std::vector<Frame*> Page::frames() {
  std::vector<Frame*> all;
  for (Thinned<Frame>* kind : {&accepted_, &refused_}) {
    for (Frame& frame : kind->items()) all.push_back(&frame);
  }
  std::sort(all.begin(), all.end(), [](const Frame* a, const Frame* b) { return a->scan < b->scan; });
  return all;
}

void Page::compare_with(const Trajectory& truth) {
  if (truth.empty()) return;
  for (Frame* frame : frames()) {
    if (!frame->pose) continue;
    if (const auto true_pose = truth.pose_at(frame->time))
      frame->error = (frame->pose->translation() - true_pose->translation()).head<2>().norm();
  }
}

void Page::write(const std::filesystem::path& path) {
  std::vector<JsonText> items;
  for (const Frame* frame : frames()) items.push_back(frame_json(*frame, map));
  const JsonText data = JsonText::object({{"title", title},
                                          {"inputs", JsonText::list({inputs.begin(), inputs.end()})},
                                          {"summary", summary},
                                          {"warnings", JsonText::list({warnings.begin(), warnings.end()})},
                                          {"trustworthy", trustworthy},
                                          {"scans", accepted_.offered() + refused_.offered()},
                                          {"refused", refused_.offered()},
                                          {"landmarks", map.size()},
                                          {"map", map_json(map)},
                                          {"cloud", points_json(cloud, Pose3::Identity())},
                                          {"frames", JsonText::list(items)}});
  std::string html(page_template());
  html.replace(html.find(kDataMark), kDataMark.size(), inert(data));
  detail::write_file(path, html);
}

}  // namespace waymark::report
