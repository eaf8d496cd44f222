#include <algorithm>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/tracking/detail/describer.hpp>
#include <waymark/tracking/detail/regroup.hpp>
#include <waymark/tracking/detail/track_set.hpp>

namespace waymark::detail {

struct TrackSet::State {
  /// Free space is kept for this many scans: slow things show only against an older one.
  static constexpr std::size_t kHistory = 7;
  static constexpr std::size_t kObjectsPerTask = 16;

  explicit State(const TrackerOptions& given) : options(given), workers(given.threads) {}

  Surroundings surroundings() const {
    const auto back = [&](std::size_t steps) { return &spaces[(scans - std::min(steps, scans)) % kHistory]; };
    if (scans == 0) return {back(0), {}, pose.translation()};
    return {back(0), {back(2), back(kHistory - 1)}, pose.translation()};
  }

  template <class Visit>
  void for_each_object(const Visit& visit) {
    for_each_stretch(workers, objects.size(), kObjectsPerTask, [&](std::size_t first, std::size_t end) {
      for (std::size_t i = first; i < end; ++i) visit(i);
    });
  }

  void check(const std::vector<Association>& pairs);
  bool is_absorbed(std::size_t object) const;

  TrackerOptions options;
  Workers workers;
  // The scan that is being processed:
  double time = 0.0;
  Pose3 pose = Pose3::Identity();
  SweepColumns scan;
  // Those before it:
  std::size_t scans = 0;
  Pose3 last_pose = Pose3::Identity();
  std::array<FreeSpace, kHistory> spaces;
  std::vector<Object> objects;
  std::uint64_t next_id = 1;

  std::vector<float> scratch;
  Regrouper regrouper;
  Describer describer;
  std::vector<Detection> detections;
  std::vector<Appearance> predictions, looks;
  std::vector<std::uint8_t> object_paired, detection_paired;
  TrackingResult result;
};

void TrackSet::State::check(const std::vector<Association>& pairs) {
  for (auto* flags : {&object_paired, &detection_paired}) flags->clear();
  resize_ample(object_paired, objects.size());
  resize_ample(detection_paired, detections.size());
  for (const Association& pair : pairs) {
    if (pair.track >= objects.size() || pair.detection >= detections.size() ||
        object_paired[pair.track]++ > 0 || detection_paired[pair.detection]++ > 0) {
      throw Error("the associator gave a track or a detection that does not exist, or gave it twice");
    }
  }
}

/// A track without a detection whose place is within another's was a part of that one.
bool TrackSet::State::is_absorbed(std::size_t object) const {
  const BoxFrame own(predictions[object].box);
  return std::any_of(looks.begin(), looks.end(), [&](const Appearance& look) {
    const double reach = look.box.length + 0.5;
    return (look.box.centre - own.centre).head<2>().squaredNorm() < reach * reach &&
           BoxFrame(look.box).outside(own.centre) < 0.3;
  });
}

TrackSet::TrackSet(const TrackerOptions& options) : state_(Pimpl<State>::make(options)) {
  OptionCheck("TrackerOptions")
      .positive("max_range", options.max_range)
      .at_least("own_radius", options.own_radius, 0.0)
      .positive("max_length", options.max_length)
      .positive("min_speed", options.min_speed)
      .positive("acceleration", options.acceleration)
      .positive("max_unseen", options.max_unseen)
      .between("pose_error", options.pose_error, 0.0, 10.0);
}

CloudView TrackSet::begin_scan(double time, CloudView scan, const Pose3& T_world_sensor,
                               const std::optional<Twist>& velocity) {
  State& s = *state_;
  if (!std::isfinite(time) || !T_world_sensor.matrix().allFinite() ||
      (velocity && !(velocity->linear + velocity->angular).allFinite())) {
    throw Error("Tracker: the scan's time, pose or velocity is not finite");
  }
  if (s.scans > 0 && time <= s.result.time) {
    throw Error("Tracker: time must move forward, but the scan at " + to_text(time) + " s follows one at " +
                to_text(s.result.time) + " s");
  }
  const Twist since_last =
      s.scans > 0 ? twist_between(s.last_pose, T_world_sensor, time - s.result.time) : Twist{};
  s.scan.read(scan, velocity.value_or(since_last), s.workers);
  s.time = time;
  s.pose = T_world_sensor;
  return s.scan;
}

Workers& TrackSet::workers() { return state_->workers; }

void TrackSet::find_free_space() {
  State& s = *state_;
  s.spaces[s.scans % State::kHistory].build(s.time, s.scan, s.pose, s.scratch);
}

void TrackSet::detect(const GroundResult& ground, const Clusters& clusters) {
  State& s = *state_;
  if (ground.heights.size() != s.scan.size() || clusters.labels.size() != s.scan.size()) {
    throw Error("the segmenter must give a height and a label for each point");
  }
  if (s.time - s.result.time > s.options.max_unseen) s.objects.clear();
  s.result.dropped_points = ground.dropped_points;
  resize_ample(s.predictions, s.objects.size());
  s.for_each_object([&](std::size_t i) { s.predictions[i] = s.objects[i].appearance_at(s.time, s.options); });
  s.regrouper.run({s.time, s.scan, s.pose, ground, clusters}, s.objects, s.predictions, s.options, s.workers,
                  s.detections);
  s.describer.run(s.detections, s.pose.translation(), s.workers);
  clear_ample(s.looks, s.detections.size());
  for (const Detection& detection : s.detections) s.looks.push_back(detection.look);
}

const std::vector<Appearance>& TrackSet::predictions() const { return state_->predictions; }

const std::vector<Appearance>& TrackSet::detections() const { return state_->looks; }

const TrackingResult& TrackSet::result() const { return state_->result; }

void TrackSet::reset() {
  state_->scans = 0;
  state_->objects.clear();
  state_->result.tracks.clear();
  state_->result.time = 0.0;
  state_->result.dropped_points = 0;
}

const TrackingResult& TrackSet::update(const std::vector<Association>& pairs) {
  constexpr double kMinConfidence = 0.15;
  State& s = *state_;
  s.check(pairs);
  const Surroundings around = s.surroundings();
  s.workers.for_each(pairs.size(), [&](std::size_t i) {
    s.objects[pairs[i].track].update(s.detections[pairs[i].detection], around, s.options);
  });

  std::size_t kept = 0;
  for (std::size_t i = 0; i < s.objects.size(); ++i) {
    Object& object = s.objects[i];
    if (s.object_paired[i] == 0) {
      object.miss(s.time - s.result.time, s.options);
      const bool known_mover = object.moving() && object.sightings() > 10;
      if (object.confidence() < kMinConfidence || (!known_mover && s.is_absorbed(i))) continue;
    }
    if (kept++ != i) s.objects[kept - 1] = object;
  }
  s.objects.erase(s.objects.begin() + static_cast<std::ptrdiff_t>(kept), s.objects.end());
  reserve_ample(s.objects, kept + s.detections.size() - pairs.size());
  for (std::size_t d = 0; d < s.detections.size(); ++d) {
    if (s.detection_paired[d] == 0) s.objects.emplace_back(s.next_id++, s.detections[d], around, s.options);
  }

  s.result.time = s.time;
  resize_ample(s.result.tracks, s.objects.size());
  s.for_each_object([&](std::size_t i) { s.result.tracks[i] = s.objects[i].track_at(s.time, s.options); });
  s.last_pose = s.pose;
  ++s.scans;
  return s.result;
}

}  // namespace waymark::detail
