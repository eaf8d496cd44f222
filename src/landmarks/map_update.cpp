#include <algorithm>
#include <array>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/landmarks/detail/landmark_merger.hpp>
#include <waymark/landmarks/map_update.hpp>

namespace waymark {
namespace {

/// `is_gone(i)` says whether landmark i of the base, which the other lacks, is to be retired.
template <class IsGone>
MapUpdate combine(const LandmarkMap& base, const LandmarkMap& other, const Pose3& T_base_other,
                  double merge_distance, IsGone is_gone) {
  detail::LandmarkMerger merger(merge_distance);
  for (const Landmark& landmark : base.landmarks()) merger.start(landmark);
  std::vector<bool> seen(base.size());
  std::vector<Landmark> fresh;
  for (const Landmark& landmark : other.landmarks()) {
    Landmark moved = transformed(to_pose2(T_base_other), landmark);
    moved.elevation += T_base_other(2, 3);
    if (const auto group = merger.join(moved)) {
      seen[*group] = true;
    } else {
      fresh.push_back(moved);
    }
  }
  MapUpdate update;
  std::vector<Landmark> kept;
  for (std::size_t i = 0; i < base.size(); ++i) {
    const bool gone = !seen[i] && is_gone(i);
    ++(seen[i] ? update.confirmed : gone ? update.retired : update.unseen);
    if (!gone) kept.push_back(seen[i] ? merger.groups()[i].result() : base[i]);
  }
  update.added = fresh.size();
  kept.insert(kept.end(), fresh.begin(), fresh.end());
  update.map = LandmarkMap(std::move(kept), base.frame());
  return update;
}

/// An upright line where a landmark should be, from the sensor and along the map's axes.
struct Spot {
  static constexpr double kRadius = 0.35;  // m around the landmark in which a return says that it is there
  std::size_t landmark;
  Vector2 position;
  double radius;
  double ground_z;
  int returns = 0;
  int beams_through = 0;

  void see(const Vector3& point) {
    if ((point.head<2>() - position).norm() < radius && point.z() > ground_z + 0.5) ++returns;
    const double share = position.norm() / point.head<2>().norm();
    const double height = share * point.z() - ground_z;
    const bool beyond = point.head<2>().norm() > position.norm() + 2.0 * radius;
    if (beyond && height > 0.8 && height < 2.5 && (share * point.head<2>() - position).norm() < 0.1)
      ++beams_through;
  }
};

}  // namespace

MapUpdate merge_maps(const LandmarkMap& base, const LandmarkMap& other, const Pose3& T_base_other,
                     double merge_distance) {
  detail::OptionCheck("merge_maps")
      .between("merge_distance", merge_distance, 0.01, 5.0)
      .finite("T_base_other", T_base_other.matrix().sum());
  return combine(base, other, T_base_other, merge_distance, [](std::size_t) { return false; });
}

struct MapUpdater::State {
  static constexpr int kSectors = 360;
  struct Tally {
    int present = 0;
    int absent = 0;
  };

  State(LandmarkMap given, const MapUpdaterOptions& chosen)
      : map(std::move(given)), options(chosen), builder(chosen.builder), tallies(map.size()) {}

  static int sector_of(double bearing) {
    return static_cast<int>((bearing + 3.0 * kPi) * (kSectors / (2.0 * kPi)));
  }

  /// Only near landmarks are judged: farther off, a post slips between two shots.
  void place_spots(const Pose3& T_map_sensor) {
    constexpr double kReach = 20.0;
    constexpr double kUsualSensorHeight = 1.8;
    const Vector2 sensor = T_map_sensor.translation().head<2>();
    map.find_within(sensor, kReach, nearby);
    spots.clear();
    for (auto& sector : sectors) sector.clear();
    for (const std::size_t index : nearby) {
      const Landmark& landmark = map[index];
      // A wall is judged at its point nearest to the sensor, so a long one is judged all along.
      const double along = std::clamp((sensor - landmark.position).dot(landmark.tangent()),
                                      -0.3 * landmark.length, 0.3 * landmark.length);
      const Vector2 position = landmark.position + along * landmark.tangent() - sensor;
      const double ground_z =
          std::isnan(landmark.elevation) ? -kUsualSensorHeight : landmark.elevation - T_map_sensor(2, 3);
      const double radius = Spot::kRadius + landmark.radius;
      const double bearing = std::atan2(position.y(), position.x());
      const double spread = std::asin(std::min(radius / position.norm(), 1.0));
      for (int s = sector_of(bearing - spread); s <= sector_of(bearing + spread); ++s)
        sectors[s % kSectors].push_back(spots.size());
      spots.push_back({index, position, radius, ground_z});
    }
  }

  LandmarkMap map;
  MapUpdaterOptions options;
  MapBuilder builder;
  std::vector<Tally> tallies;
  std::vector<std::size_t> nearby;
  std::vector<Spot> spots;
  std::array<std::vector<std::size_t>, kSectors> sectors;
};

MapUpdater::MapUpdater(LandmarkMap map, const MapUpdaterOptions& options)
    : state_(detail::Pimpl<State>::make(std::move(map), options)) {
  detail::OptionCheck("MapUpdaterOptions").at_least("min_absences", options.min_absences, 1);
}

void MapUpdater::add(const Pose3& T_map_sensor, CloudView scan, const Sightings& sightings) {
  State& s = *state_;
  s.builder.add(T_map_sensor, sightings);
  s.place_spots(T_map_sensor);
  for (std::size_t i = 0; i < scan.size(); ++i) {
    const CloudPoint p = scan[i];
    const Vector3 point = T_map_sensor.linear() * Vector3(p.x, p.y, p.z);
    if (!point.allFinite()) continue;
    for (const std::size_t spot :
         s.sectors[State::sector_of(std::atan2(point.y(), point.x())) % State::kSectors])
      s.spots[spot].see(point);
  }
  for (const Spot& spot : s.spots) {
    s.tallies[spot.landmark].present += static_cast<int>(spot.returns > 0);
    s.tallies[spot.landmark].absent += static_cast<int>(spot.returns == 0 && spot.beams_through >= 3);
  }
}

MapUpdate MapUpdater::build() const {
  const State& s = *state_;
  return combine(s.map, s.builder.build(), Pose3::Identity(), s.options.builder.merge_distance,
                 [&s](std::size_t i) {
                   // Somebody may walk through the empty place now and then.
                   return s.tallies[i].absent >= s.options.min_absences &&
                          s.tallies[i].absent > 3 * s.tallies[i].present;
                 });
}

}  // namespace waymark
