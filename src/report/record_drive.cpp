#include <algorithm>

#include <waymark/landmarks/leveller.hpp>
#include <waymark/report/recorders.hpp>

#include "report/content.hpp"
#include "report/words.hpp"

namespace waymark::report {
namespace {

constexpr double kPartnerReach = 0.3;  // m from a sighting to its landmark, as in ClusterMatcherOptions

/// A wall is as far away as its line.
double distance_to(const Landmark& landmark, const Vector2& place) {
  const Vector2 offset = place - landmark.position;
  return landmark.kind == LandmarkKind::wall ? std::abs(offset.dot(landmark.normal())) : offset.norm();
}

void explain_odometry(const LidarOdometryResult& odometry, std::size_t points, Entry& entry) {
  if (odometry.tracking()) {
    entry.overlap = odometry.overlap;
    if (odometry.used_hough) entry.reason = "The predicted pose did not fit, and a search found this one. ";
    if (odometry.free_count > 0)
      entry.reason += "The scene leaves " + std::to_string(odometry.free_count) + " of the 6 motions free. ";
  } else if (odometry.status == LidarOdometryStatus::restarted) {
    entry.verdict = "restarted";
    entry.reason = "Scans stopped fitting those before, so this one begins a new piece of the drive. ";
  } else if (odometry.status == LidarOdometryStatus::coasting) {
    entry.verdict = "coasted";
    entry.reason = points == 0
                       ? "The scan is empty."
                       : "The scan has too little in range, or fits nowhere on the scans before it. It has " +
                             std::to_string(points) + (points == 1 ? " point." : " points.");
    entry.reason += " Its pose is only predicted.";
  }
}

void mark_unplaced(std::size_t first, std::size_t last, PageContent& page) {
  for (std::size_t scan = first; scan <= last; ++scan) {
    Entry& entry = page.entries[scan];
    entry.unplaced = true;
    if (std::exchange(entry.refused, true)) continue;
    entry.verdict = "not placed";
    entry.reason = "Odometry lost its way, and neither a loop closure nor GNSS ties scans " +
                   std::to_string(first) + " to " + std::to_string(last) +
                   " to the rest. Their poses are a guess, and they are not in the map.";
  }
}

/// `miss` leads from the later scan's pose in the result to where the closure puts it.
void add_closure(const Closure& closure, const Pose3& miss, PageContent& page) {
  page.closures.push_back(closure);
  for (const auto& [scan, other] :
       {std::pair{closure.earlier, closure.later}, {closure.later, closure.earlier}}) {
    page.entries[scan].reason +=
        " A loop closure with scan " + std::to_string(other) +
        (closure.accepted ? " was accepted"
                          : " was rejected, as odometry, landmarks or other closures contradict it") +
        ": it is " + size_in_words(to_pose2(miss)) + " from the result.";
  }
}

}  // namespace

MappingRecorder::MappingRecorder(Page* page, const LandmarkExtractorOptions& extractor)
    : page_(page != nullptr ? &PageContent::of(*page) : nullptr), extractor_(extractor) {
  if (page_ != nullptr) page_->clear_scans();
}

void MappingRecorder::describe(CloudView scan, const Sightings& sightings, const Pose3& pose) {
  page_->entries.back().pose = to_pose2(pose);
  ScanRecord& record = scans_.emplace_back();
  record.entry = page_->entries.size() - 1;
  record.observations.reserve(sightings.landmarks.size());
  for (const Landmark& landmark : sightings.landmarks) {
    record.observations.push_back({landmark.kind, static_cast<float>(landmark.position.x()),
                                   static_cast<float>(landmark.position.y())});
  }
  if (Frame* frame = page_->add_frame()) {
    frame->place = pose;
    frame->points = outline(scan, PageContent::kMaxScanPoints);
    frame->sightings = sightings;
  }
}

void MappingRecorder::add(double time, CloudView scan, const Sightings& sightings, const Pose3& T_map_sensor,
                          double milliseconds) {
  if (page_ == nullptr) return;
  Entry& entry = page_->add_entry(time, false);
  entry.milliseconds = milliseconds;
  entry.verdict = "mapped";
  describe(scan, sightings, T_map_sensor);
  if (!sightings.landmarks.empty()) return;
  entry.refused = true;
  entry.verdict = "no landmarks";
  entry.reason = "No pole, corner or wall was found in the scan, so it adds nothing to the map.";
}

void MappingRecorder::add_raw(double time, CloudView scan, const LidarOdometryResult& odometry,
                              double milliseconds) {
  if (page_ == nullptr) return;
  Entry& entry = page_->add_entry(time, odometry.status == LidarOdometryStatus::coasting);
  entry.milliseconds = milliseconds;
  entry.verdict = "mapped";
  explain_odometry(odometry, scan.size(), entry);
  Scan deskewed;
  if (scan.fields().time) deskew(scan, odometry.twist, deskewed);
  const CloudView still = scan.fields().time ? CloudView(deskewed) : scan;
  describe(still, Leveller().extract(extractor_, still, odometry.up), odometry.T_world_sensor);
}

std::vector<LandmarkPair> MappingRecorder::compare(const ScanRecord& record) const {
  Entry& entry = page_->entries[record.entry];
  std::vector<LandmarkPair> pairs;
  if (entry.refused || !entry.pose) return pairs;
  const Pose2 pose = *entry.pose;
  double distances = 0.0;
  for (std::size_t i = 0; i < record.observations.size(); ++i) {
    const Observation& observation = record.observations[i];
    const Vector2 place = pose * Vector2(observation.x, observation.y);
    if (const auto partner = page_->map.find(observation.kind, place, kPartnerReach)) {
      pairs.push_back({i, *partner});
      distances += distance_to(page_->map[*partner], place);
    }
  }
  entry.matches = static_cast<double>(pairs.size());
  if (!pairs.empty()) entry.residual = distances / entry.matches;
  entry.reason += std::to_string(pairs.size()) + " of the scan's " +
                  std::to_string(record.observations.size()) + " landmarks are in the map.";
  return pairs;
}

void MappingRecorder::finish(const LandmarkMap& map) {
  if (page_ == nullptr) return;
  page_->map = map;
  const std::vector<Frame*> frames = page_->frames();
  auto frame = frames.begin();
  for (const ScanRecord& record : scans_) {
    std::vector<LandmarkPair> pairs = compare(record);
    if (frame != frames.end() && (*frame)->scan == record.entry) (*frame++)->pairs = std::move(pairs);
  }
}

void MappingRecorder::finish(const LandmarkMap& old_map, const MapUpdate& update) {
  if (page_ == nullptr) return;
  finish(update.plausible() ? update.map : old_map);
  const std::vector<Landmark>& all = update.map.landmarks();
  const auto first_added = all.end() - static_cast<std::ptrdiff_t>(update.added);
  page_->added.assign(first_added, all.end());
  const LandmarkMap kept({all.begin(), first_added});
  for (const Landmark& landmark : old_map.landmarks()) {
    if (update.retired > 0 && !kept.find(landmark.kind, landmark.position, kPartnerReach))
      page_->retired.push_back(landmark);
  }
}

void MappingRecorder::finish(const SlamResult& result) {
  if (page_ == nullptr || scans_.size() != result.trajectory.size()) return;
  const auto pose_of = [&](std::size_t scan) { return result.trajectory[scan].T_world_sensor; };
  const std::vector<Frame*> frames = page_->frames();
  auto frame = frames.begin();
  for (std::size_t i = 0; i < scans_.size(); ++i) {
    page_->entries[scans_[i].entry].pose = to_pose2(pose_of(i));
    if (frame != frames.end() && (*frame)->scan == scans_[i].entry) (*frame++)->place = pose_of(i);
  }
  for (const DrivePiece& piece : result.pieces) {
    if (!piece.placed)
      mark_unplaced(scans_[piece.first_scan].entry, scans_[piece.first_scan + piece.scans - 1].entry, *page_);
  }
  finish(result.map);
  for (const bool accepted : {true, false}) {
    for (const auto& [earlier, later, T_earlier_later] :
         accepted ? result.closures : result.rejected_closures) {
      add_closure({scans_[earlier].entry, scans_[later].entry, accepted},
                  pose_of(later).inverse() * pose_of(earlier) * T_earlier_later, *page_);
    }
  }
}

void Page::add_tracks(CloudView scan, const Pose3& T_world_sensor, bool pose_is_guessed,
                      const TrackingResult& result, double milliseconds) {
  Entry& entry = content_->add_entry(result.time, pose_is_guessed);
  entry.milliseconds = milliseconds;
  entry.pose = to_pose2(T_world_sensor);
  if (Frame* frame = content_->add_frame()) {
    frame->place = T_world_sensor;
    frame->points = outline(scan, PageContent::kMaxScanPoints);
    frame->tracks = result.tracks;
  }
  std::size_t moving = 0;
  std::size_t seen = 0;
  double sigmas = 0.0;
  for (const Track& track : result.tracks) {
    if (track.moving) ++moving;
    if (track.unseen_for > 0.0 || track.sightings < 2) continue;
    ++seen;
    sigmas += sigma_of(track.covariance);
  }
  entry.matches = static_cast<double>(seen);
  if (seen > 0) entry.sigma = sigmas / entry.matches;
  entry.verdict = pose_is_guessed ? "guessed pose" : "tracked";
  if (pose_is_guessed)
    entry.reason =
        "Odometry could not align the scan, so the objects' places and speeds rest on a predicted pose. ";
  entry.reason += std::to_string(result.tracks.size()) + " objects, of which " + std::to_string(moving) +
                  " move and " + std::to_string(seen) + " were seen again in this scan.";
}

}  // namespace waymark::report
