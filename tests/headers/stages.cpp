// Runs every stage, by the headers and names of release 0.2, and notes what came out.

#include "stages.hpp"

#include <waymark/waymark.hpp>

namespace ways {
namespace {

using namespace waymark;

class Notes {
 public:
  Figures figures;

  /// A count that no rounding changes.
  void exact(const std::string& name, std::size_t count) {
    figures[name] = {static_cast<double>(count), 0.0};
  }

  /// A count of things that passed a threshold, which a few may miss by rounding.
  void count(const std::string& name, std::size_t count) {
    figures[name] = {static_cast<double>(count), 1.0 + 0.005 * static_cast<double>(count)};
  }

  void position(const std::string& name, double x, double y, double tolerance = 0.002) {
    figures[name + " x"] = {x, tolerance};
    figures[name + " y"] = {y, tolerance};
  }
  void position(const std::string& name, const Pose3& pose) { position(name, pose(0, 3), pose(1, 3)); }

  template <class Call>
  void refusal(const std::string& name, const Call& call) {
    bool refused = false;
    try {
      call();
    } catch (const Error&) {
      refused = true;
    }
    exact("refuses " + name, refused ? 1 : 0);
  }

  /// An object may be made one way and used the other.
  template <class... Stages>
  void layouts() {
    std::size_t number = 0;
    (exact("size of stage " + std::to_string(number++), sizeof(Stages)), ...);
  }
};

void decode(const Input& input, Notes& notes) {
  velodyne::DecoderOptions options;
  options.calibration = input.calibration;
  velodyne::Decoder decoder(options);
  for (const velodyne::Packet& packet : input.packets) decoder.add(packet);
  decoder.finish();
  const Scan& scan = decoder.next()->scan;
  notes.exact("decoded points", scan.size());
  notes.position("decoded point", scan[scan.size() / 2].x, scan[scan.size() / 2].y, 1e-4);
}

void filter(const Scan& scan, Notes& notes) {
  VoxelFilter voxels;
  const VoxelFilterResult& thinned = voxels.filter(scan);
  notes.count("voxels", thinned.cloud.size());
  notes.exact("dropped by the voxel filter", thinned.dropped_points);
  Scan cropped;
  notes.exact("dropped by the crop", crop_range(scan, Vector3::Zero(), 3.0, 20.0, cropped));
  notes.count("cropped points", cropped.size());
  notes.exact("points in the kd-tree", KdTree(scan).size());
  RangeImageBuilder images;
  const RangeImage& image = images.build(scan);
  notes.exact("rows", image.rows);
  notes.exact("dropped by the range image", image.dropped_points);
  notes.count("empty pixels", std::count_if(image.pixels.begin(), image.pixels.end(),
                                            [](const RangePixel& pixel) { return pixel.empty(); }));
  notes.exact("dropped by the normals", NormalEstimator().estimate(scan).dropped_points);
  VfhEstimator vfh;
  const Vfh whole = vfh.describe(scan);
  notes.figures["VFH distance"] = {chi_squared_distance(whole, vfh.describe(cropped)), 0.005};
}

template <class Ground>
GroundResult ground_of(const std::string& name, const Scan& scan, Notes& notes) {
  GroundResult ground = Ground().segment(scan);
  notes.count(name + " points", std::count(ground.classes.begin(), ground.classes.end(), PointClass::ground));
  notes.exact(name + " invalid",
              std::count(ground.classes.begin(), ground.classes.end(), PointClass::invalid));
  return ground;
}

template <class Clusterer>
void cluster(const std::string& name, const Scan& scan, const GroundResult& ground, Notes& notes) {
  Clusterer clusterer;
  notes.count(name + " clusters", clusterer.cluster(scan, ground).size());
  notes.exact("dropped by " + name, clusterer.cluster(scan).dropped_points);
}

void segment(const Scan& scan, Notes& notes) {
  ground_of<PlaneGround>("plane ground", scan, notes);
  const GroundResult ground = ground_of<GridGround>("grid ground", scan, notes);
  cluster<Dbscan>("DBSCAN", scan, ground, notes);
  cluster<FloodFillClusterer>("flood fill", scan, ground, notes);
  cluster<TwoLevelClusterer>("two levels", scan, ground, notes);
}

void localize(const std::vector<Frame>& frames, [[maybe_unused]] double nan, Notes& notes) {
  LandmarkExtractor extractor;
  MapBuilder builder;
  for (const Frame& frame : frames) builder.add(frame.T_world_sensor, extractor.extract(frame.scan));
  const LandmarkMap map = builder.build();
  notes.count("landmarks", map.size());
  const Sightings seen = extractor.extract(frames[1].scan);
  notes.exact("dropped by the extractor", seen.dropped_points);
  const Pose2 matched = ClusterMatcher().match(seen, map).T_map_sensor;
  notes.position("pattern match", matched.x, matched.y);

#if WITH_CERES
  Localizer localizer(map);
  localizer.start_near(matched.translation());
  for (const Frame& frame : frames) localizer.add_scan(frame.time, frame.scan);
  const Pose2 pose = localizer.pose_at(frames.back().time).value().T_map_sensor;
  notes.position("localizer", pose.x, pose.y);

  Slam slam;
  for (const Frame& frame : frames) slam.add_scan(frame.time, frame.scan);
  notes.position("SLAM", slam.solve().trajectory.back().T_world_sensor);
  notes.exact("refuses the localizer's wheels", localizer.add_odometry({0.0, nan, 0.0}) ? 0 : 1);
#endif
}

void follow(const std::vector<Frame>& frames, Notes& notes) {
  Registrar registrar;
  const RegistrationResult& registered = registrar.align(frames[3].scan, frames[0].scan);
  notes.position("registrar", registered.T_target_source);
  notes.exact("dropped by the registrar", registered.dropped_points);
  const NdtResult aligned =
      Ndt().align(frames[3].scan, NdtTarget(frames[0].scan), registered.T_target_source);
  notes.position("NDT", aligned.T_target_source);
  notes.exact("dropped by NDT", aligned.dropped_points);

  LidarOdometry odometry;
  Tracker tracker;
  for (const Frame& frame : frames) {
    const LidarOdometryResult& step = odometry.add_scan(frame.time, frame.scan);
    notes.position("odometry", step.T_world_sensor);
    notes.exact("dropped by odometry", step.dropped_points);
    tracker.add_scan(frame.time, frame.scan, frame.T_world_sensor);
  }
  // One point can join or part two clusters. Highway's SSE4 and AVX2 differ by two tracks in eighty here.
  notes.figures["tracks"] = {static_cast<double>(tracker.result().tracks.size()), 4.0};
  notes.exact("dropped by the tracker", tracker.result().dropped_points);
}

void filter_ego_motion(double nan, Notes& notes) {
  EgoFilter ego;
  ego.start(EgoStart());
  for (int i = 1; i <= 20; ++i) ego.add_imu({0.01 * i, {1.0, 0.0, 9.81}, {0.0, 0.0, 0.1}});
  ego.add_gnss({0.2, {0.1, 0.0, nan}, 0.5});  // a fix with no height
  notes.position("ego filter", ego.pose_at(0.2).value().T_world_sensor);
  notes.refusal("a wheel speed", [&] { ego.add_wheel_speed(0.2, nan, 0.1); });
}

void refuse(const Scan& scan, double nan, Notes& notes) {
  Pose3 broken = Pose3::Identity();
  broken(0, 3) = nan;
  notes.refusal("an option", [&] { return VoxelFilter({nan}); });
  notes.refusal("a range", [&] { VoxelFilter().filter(scan, Vector3::Zero(), nan); });
  notes.refusal("a stamped pose", [&] { Trajectory().push_back({0.0, broken}); });
  notes.refusal("odometry's time", [&] { LidarOdometry().add_scan(nan, scan); });
  notes.refusal("the tracker's time", [&] { Tracker().add_scan(nan, scan, Pose3::Identity()); });
  notes.refusal("the tracker's pose", [&] { Tracker().add_scan(0.0, scan, broken); });
  notes.refusal("the map builder's pose", [&] { MapBuilder().add(broken, {}); });
  notes.refusal("NDT's guess", [&] { Ndt().align(scan, NdtTarget(scan), broken); });
  notes.refusal("a search region", [&] {
    HoughMatcher().match({}, {}, SearchRegion::near({0.0, 0.0}, nan));
  });
}

}  // namespace

Figures RUN_STAGES(const Input& input) {
  Notes notes;
  notes.layouts<velodyne::Decoder, VoxelFilter, NormalEstimator, RangeImageBuilder, KdTree, GridGround,
                PlaneGround, Dbscan, FloodFillClusterer, TwoLevelClusterer, LandmarkExtractor,
                SurveyExtractor, MapBuilder, LandmarkMap, ClusterMatcher, HoughMatcher, Ndt, NdtTarget,
                Registrar, LidarOdometry, VfhEstimator, EgoFilter, Tracker, Localizer, Slam>();
  const Scan& scan = input.frames.front().scan;
  decode(input, notes);
  filter(scan, notes);
  segment(scan, notes);
  localize(input.frames, input.nan, notes);
  follow(input.frames, notes);
  filter_ego_motion(input.nan, notes);
  refuse(scan, input.nan, notes);
  return notes.figures;
}

}  // namespace ways
