#include "report/recorders.hpp"

#include <algorithm>

#include "io/text.hpp"

namespace waymark::report {
namespace {

std::string decimal(double value, int decimals) {
  std::string text;
  detail::append_fixed(text, value, decimals);
  return text;
}

std::string percent(double share) { return decimal(100.0 * share, 0) + "%"; }

/// The standard deviation of a position whose x and y come first in the covariance.
template <class Covariance>
double sigma_of(const Covariance& covariance) {
  return std::sqrt(covariance(0, 0) + covariance(1, 1));
}

std::string match_in_words(const LandmarkMatch& match, std::size_t sightings,
                           const ClusterMatcherOptions& limits) {
  const std::string seen = std::to_string(sightings);
  const std::string needed = std::to_string(limits.min_pairs);
  std::string fit = std::to_string(match.pairs.size()) + " of the scan's " + seen +
                    " landmarks fit the map, which explains " + percent(match.support) + " of the scan.";
  switch (match.status) {
    case MatchStatus::accepted:
      break;
    case MatchStatus::too_few_landmarks:
      return "The scan has " + seen + " landmarks. A pose needs " + needed +
             " usable ones, or half as many near a known pose.";
    case MatchStatus::no_match:
      return "At the best pose, " + fit + " A match needs " + needed + " landmarks and somewhat over " +
             percent(limits.min_support) + ", or half of that near a known pose.";
    case MatchStatus::ambiguous:
      if (match.rival_support > limits.max_rival_ratio * match.support) {
        return fit + " But a different pose explains " + percent(match.rival_support) + ", and at most " +
               percent(limits.max_rival_ratio * match.support) + " is allowed.";
      }
      return fit + " But they do not single out one pose: the best rival explains " +
             percent(match.rival_support) + ", and the position is free by " +
             decimal(sigma_of(match.covariance), 2) + " m, where " + decimal(limits.tolerance, 2) +
             " m is allowed.";
  }
  return fit;
}

/// Chooses where to draw a refused scan, and says so.
void place_refused(const Attempt& attempt, const LandmarkMap& map, Frame& frame) {
  const Sightings& seen = frame.sightings;
  const auto draw_at = [&](const Pose2& pose, const char* where) {
    frame.drawn_at = make_pose({pose.x, pose.y, 0.0}, seen.roll, seen.pitch, pose.yaw);
    frame.reason.append(" It is drawn at ").append(where);
  };
  if (!frame.pairs.empty()) {
    draw_at(attempt.match->T_map_sensor, "the best pose found.");
  } else if (frame.pose) {
    draw_at(to_pose2(*frame.pose), "the predicted pose.");
  } else if (std::isfinite(attempt.region.radius) || map.empty()) {
    draw_at(attempt.region.centre, "the middle of the search region.");
  } else {
    draw_at({map[0].position.x(), map[0].position.y(), 0.0}, "an arbitrary place, as there is no pose.");
  }
}

void explain(const LocalizationResult& result, const Attempt& attempt, const ClusterMatcherOptions& limits,
             Frame& frame) {
  frame.verdict =
      result.outcome == ScanOutcome::unmatched ? to_string(result.match_status) : to_string(result.outcome);
  frame.verdict.append(" · ").append(to_string(result.state));
  if (result.outcome == ScanOutcome::bad_time) {
    frame.reason = "Its time, " + decimal(frame.time, 3) + " s, is not after that of the scan before.";
  }
  if (attempt.match == nullptr) return;
  frame.region = attempt.region;
  frame.pairs = attempt.match->pairs;
  frame.reason = match_in_words(*attempt.match, frame.sightings.landmarks.size(), limits);
  if (result.outcome != ScanOutcome::inconsistent) return;
  frame.reason += " But the vehicle cannot have reached that pose.";
  if (!result.pose) return;
  const Pose2 jump = result.pose->T_map_sensor.inverse() * attempt.match->T_map_sensor;
  frame.reason += " It is " + decimal(jump.translation().norm(), 2) + " m and " +
                  decimal(to_degrees(std::abs(jump.yaw)), 1) +
                  " degrees from the prediction, which is good to " + decimal(frame.sigma, 2) + " m.";
}

const char* cause_of(RegistrationStatus status) {
  switch (status) {
    case RegistrationStatus::accepted:
      return "One pose lays the source on the target.";
    case RegistrationStatus::too_few_points:
      return "A cloud is almost empty, or the target has nothing near the search region.";
    case RegistrationStatus::too_few_obstacles:
      return "A cloud is flat, so nothing fixes the position on it.";
    case RegistrationStatus::no_match:
      return "No pose in the search region lays enough of the source on the target.";
    case RegistrationStatus::unconstrained:
      return "The source fits, but could slide.";
    case RegistrationStatus::ambiguous:
      return "A second, different pose fits almost as well.";
  }
  return "";
}

}  // namespace

RecordingLocalizer::RecordingLocalizer(Page* page, LandmarkMap map, const LocalizerOptions& options,
                                       const LandmarkExtractorOptions& extractor,
                                       const ClusterMatcherOptions& matcher,
                                       const std::shared_ptr<Attempt>& attempt)
    : BasicLocalizer(std::move(map), options, {LandmarkExtractor(extractor), attempt},
                     {ClusterMatcher(matcher), attempt}),
      page_(page),
      limits_(matcher),
      attempt_(attempt) {
  if (page_ != nullptr) page_->map = this->map();
}

const LocalizationResult& RecordingLocalizer::record_scan(double time, CloudView scan) {
  *attempt_ = {};
  const Stopwatch watch;
  const LocalizationResult& result = add_scan(time, scan);
  Frame* frame = page_ != nullptr ? page_->add_frame(time, !result.matched()) : nullptr;
  if (frame == nullptr) return result;
  frame->milliseconds = watch.milliseconds();
  frame->matches = static_cast<double>(result.pairs);
  frame->points = outline(attempt_->scan.value_or(scan), Page::kMaxScanPoints);
  frame->sightings = *attempt_->sightings;
  if (result.pose) {
    frame->pose = to_pose3(*result.pose);
    frame->sigma = sigma_of(result.pose->covariance);
  }
  explain(result, *attempt_, limits_, *frame);
  if (frame->refused || !frame->pose) place_refused(*attempt_, map(), *frame);
  return result;
}

MappingRecorder::MappingRecorder(Page* page, const LandmarkExtractorOptions& extractor)
    : page_(page), extractor_(extractor) {
  if (page_ != nullptr) page_->clear_frames();
}

Frame* MappingRecorder::begin_frame(double time, const Pose3& pose, const Stopwatch& watch) {
  Frame* frame = page_ != nullptr ? page_->add_frame(time, false) : nullptr;
  if (frame == nullptr) return nullptr;
  frame->milliseconds = watch.milliseconds();
  frame->pose = pose;
  frame->verdict = "mapped";
  return frame;
}

void MappingRecorder::describe(CloudView scan, Frame& frame) {
  frame.points = outline(scan, Page::kMaxScanPoints);
  frame.sightings = extractor_.extract(scan);
}

void MappingRecorder::add(double time, CloudView scan, const Pose3& T_map_sensor, const Stopwatch& watch) {
  if (Frame* frame = begin_frame(time, T_map_sensor, watch)) describe(scan, *frame);
}

void MappingRecorder::add_raw(double time, CloudView scan, const Pose3& T_odometry_sensor,
                              const Stopwatch& watch) {
  const auto before = std::exchange(previous_, StampedPose{time, T_odometry_sensor});
  Frame* frame = begin_frame(time, T_odometry_sensor, watch);
  if (frame == nullptr) return;
  Scan deskewed;
  const bool skewed = before && scan.fields().time;
  if (skewed)
    deskew(scan, twist_between(before->T_world_sensor, T_odometry_sensor, time - before->time), deskewed);
  describe(skewed ? CloudView(deskewed) : scan, *frame);
}

void MappingRecorder::finish(const LandmarkMap& map) {
  constexpr double kRadius = 0.5;     // m
  constexpr double kYawRange = 0.02;  // rad
  if (page_ == nullptr) return;
  page_->map = map;
  ClusterMatcher matcher;
  for (Frame* frame : page_->frames()) {
    if (frame->refused || !frame->pose) continue;
    const Pose2 pose = to_pose2(*frame->pose);
    const LandmarkMatch& match = matcher.match(frame->sightings, map, {pose, kRadius, kYawRange});
    frame->pairs = match.pairs;
    frame->matches = static_cast<double>(match.pairs.size());
    if (match.accepted()) frame->sigma = sigma_of(match.covariance);
    frame->reason = std::to_string(match.pairs.size()) + " of the scan's " +
                    std::to_string(frame->sightings.landmarks.size()) + " landmarks are in the finished map.";
  }
}

void MappingRecorder::finish(const SlamResult& result) {
  if (page_ == nullptr) return;
  for (Frame* frame : page_->frames()) {
    if (frame->scan < result.trajectory.size()) frame->pose = result.trajectory[frame->scan].T_world_sensor;
    for (const DrivePiece& piece : result.pieces) {
      const std::size_t end = piece.first_scan + piece.scans;
      if (piece.placed || frame->scan < piece.first_scan || frame->scan >= end) continue;
      frame->refused = true;
      frame->verdict = "not placed";
      frame->reason = "Odometry lost its way, and nothing ties scans " + std::to_string(piece.first_scan) +
                      " to " + std::to_string(end - 1) + " to the rest. It is drawn at a guessed pose.";
    }
  }
  finish(result.map);
}

void record_tracks(Page* page, CloudView scan, const Pose3& T_world_sensor, const TrackingResult& result,
                   const Stopwatch& watch) {
  Frame* frame = page != nullptr ? page->add_frame(result.time, false) : nullptr;
  if (frame == nullptr) return;
  frame->milliseconds = watch.milliseconds();
  frame->pose = T_world_sensor;
  frame->points = outline(scan, Page::kMaxScanPoints);
  frame->tracks = result.tracks;
  std::size_t moving = 0;
  std::size_t seen = 0;
  double sigmas = 0.0;
  for (const Track& track : result.tracks) {
    if (track.moving) ++moving;
    if (track.unseen_for > 0.0 || track.sightings < 2) continue;
    ++seen;
    sigmas += sigma_of(track.covariance);
  }
  frame->matches = static_cast<double>(seen);
  if (seen > 0) frame->sigma = sigmas / frame->matches;
  frame->verdict = "tracked";
  frame->reason = std::to_string(result.tracks.size()) + " objects, of which " + std::to_string(moving) +
                  " move and " + std::to_string(seen) + " were seen again in this scan.";
}

void record_registration(Page* page, CloudView source, CloudView target, const SearchRegion& region,
                         const RegistrationResult& result, const RegistrarOptions& limits) {
  constexpr std::size_t kSourcePoints = 30000;
  if (page == nullptr) return;
  page->cloud = outline(target, Page::kMaxCloudPoints);
  const std::vector<Vector3> points = outline(source, kSourcePoints);
  const auto add_step = [&](const Pose3& pose, bool refused, const char* verdict, const std::string& reason) {
    Frame* frame = page->add_frame(NAN, refused);
    if (frame == nullptr) return;
    frame->drawn_at = pose;
    frame->region = region;
    frame->points = points;
    frame->verdict = verdict;
    frame->reason = reason;
  };
  add_step(to_pose3(region.centre), false, "start", "The source in the middle of the search region.");
  add_step(result.T_target_source_coarse, false, "coarse", "The source at the peak of the Hough vote.");
  add_step(result.T_target_source, !result.accepted(), to_string(result.status),
           cause_of(result.status) + (" Overlap " + percent(result.overlap)) + " (at least " +
               percent(limits.min_overlap) + "), evidence " + percent(result.evidence) + " (at least " +
               percent(limits.min_evidence) + "), contrast " + percent(result.contrast) + " (at least " +
               percent(limits.min_contrast) + "), best rival " + percent(result.rival_ratio) + " (at most " +
               percent(limits.max_rival_ratio) + ").");
}

}  // namespace waymark::report
