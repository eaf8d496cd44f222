#include <algorithm>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/landmarks/detail/landmark_merger.hpp>
#include <waymark/landmarks/map_builder.hpp>

namespace waymark {

struct MapBuilder::State {
  static constexpr double kViewpointCell = 32.0;

  /// Which scans saw a group.
  struct Record {
    std::size_t scans = 0;
    std::size_t last_scan = 0;
    double summed_range = 0.0;
  };

  explicit State(const MapBuilderOptions& given) : options(given), merger(given.merge_distance) {}

  std::size_t viewpoints_within(const Vector2& centre, double radius) const {
    using detail::cell_of;
    std::size_t count = 0;
    for (auto x = cell_of(centre.x() - radius, kViewpointCell);
         x <= cell_of(centre.x() + radius, kViewpointCell); ++x) {
      for (auto y = cell_of(centre.y() - radius, kViewpointCell);
           y <= cell_of(centre.y() + radius, kViewpointCell); ++y) {
        const auto cell = viewpoints.find(detail::cell_key(x, y));
        if (cell == viewpoints.end()) continue;
        for (const Vector2& viewpoint : cell->second)
          count += static_cast<std::size_t>((viewpoint - centre).norm() <= radius);
      }
    }
    return count;
  }

  /// Scans that were about as near as those that saw it had the chance to see it too. The margin makes
  /// enough chances of what was seen only in passing, such as a pedestrian's few steps.
  bool persists(std::size_t group) const {
    const Record& record = records[group];
    if (record.scans < std::min(static_cast<std::size_t>(options.min_sightings), scans)) return false;
    const double seen = static_cast<double>(record.scans);
    const double reach = std::max(record.summed_range / seen + 6.0, 16.0);
    const std::size_t chances = viewpoints_within(merger.groups()[group].mean().position, reach);
    return seen >= options.min_persistence * static_cast<double>(chances);
  }

  MapBuilderOptions options;
  detail::LandmarkMerger merger;
  std::vector<Record> records;
  tsl::robin_map<std::uint64_t, std::vector<Vector2>, detail::CellHash> viewpoints;
  Vector2 last_viewpoint = Vector2::Zero();
  std::size_t scans = 0;
};

MapBuilder::MapBuilder(const MapBuilderOptions& options) : state_(detail::Pimpl<State>::make(options)) {
  detail::OptionCheck("MapBuilderOptions")
      .between("merge_distance", options.merge_distance, 0.01, 5.0)
      .at_least("min_sightings", options.min_sightings, 1)
      .between("min_persistence", options.min_persistence, 0.0, 1.0);
}

void MapBuilder::add(const Pose3& T_map_sensor, const Sightings& sightings) {
  if (!T_map_sensor.matrix().allFinite()) throw Error("MapBuilder: the scan's pose is not finite");
  State& s = *state_;
  const Pose2 pose = to_pose2(T_map_sensor);
  // Waiting at a light beside a pedestrian must not turn them into a pole: only a new viewpoint counts.
  constexpr double kMinStep = 0.5;
  if (s.scans > 0 && (pose.translation() - s.last_viewpoint).norm() < kMinStep) return;
  s.last_viewpoint = pose.translation();
  s.viewpoints[detail::cell_key(detail::cell_of(pose.x, State::kViewpointCell),
                                detail::cell_of(pose.y, State::kViewpointCell))]
      .push_back(pose.translation());
  ++s.scans;

  constexpr double kMaxRange = 1000.0;
  for (const Landmark& sighting : sightings.landmarks) {
    if (!(sighting.position.norm() + sighting.length < kMaxRange && sighting.covariance.determinant() > 0.0))
      continue;
    Landmark seen = transformed(pose, sighting);
    seen.elevation += T_map_sensor(2, 3);
    const std::size_t group = s.merger.add(seen);
    s.records.resize(s.merger.groups().size());
    State::Record& record = s.records[group];
    if (std::exchange(record.last_scan, s.scans) == s.scans) continue;
    ++record.scans;
    record.summed_range += sighting.position.norm();
  }
}

LandmarkMap MapBuilder::build(const MapFrame& frame) const {
  std::vector<Landmark> kept;
  for (std::size_t group = 0; group < state_->records.size(); ++group) {
    if (!state_->persists(group)) continue;
    kept.push_back(state_->merger.groups()[group].result());
    kept.back().sightings = static_cast<std::uint32_t>(state_->records[group].scans);
  }
  // Groups that began apart, from a first far view, may have ended up on the same thing.
  std::stable_sort(kept.begin(), kept.end(),
                   [](const auto& a, const auto& b) { return a.sightings > b.sightings; });
  detail::LandmarkMerger twins(state_->options.merge_distance);
  for (const Landmark& landmark : kept) twins.add(landmark);
  kept.clear();
  for (const auto& group : twins.groups()) kept.push_back(group.result());
  return LandmarkMap(std::move(kept), frame);
}

}  // namespace waymark
