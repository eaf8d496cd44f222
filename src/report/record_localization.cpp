#include <algorithm>

#include <waymark/filter/transform.hpp>
#include <waymark/report/recorders.hpp>

#include "report/content.hpp"
#include "report/words.hpp"

namespace waymark::report {
namespace {

using detail::recording::Attempt;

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
             fixed(sigma_of(match.covariance), 2) + " m, where " + fixed(limits.tolerance, 2) +
             " m is allowed.";
  }
  return fit;
}

/// Chooses where to draw a refused scan, and says so.
void place_refused(const LocalizationResult& result, const Attempt& attempt, const LandmarkMap& map,
                   Frame& frame) {
  const Sightings& seen = frame.sightings;
  const auto draw_at = [&](const Pose2& pose, const char* where) {
    frame.place = make_pose({pose.x, pose.y, 0.0}, seen.roll, seen.pitch, pose.yaw);
    frame.note = std::string("It is drawn at ") + where;
  };
  if (attempt.match && !frame.pairs.empty()) {
    draw_at(attempt.match->T_map_sensor, "the best pose found.");
  } else if (result.pose) {
    draw_at(result.pose->T_map_sensor, "the predicted pose.");
  } else if (std::isfinite(attempt.region.radius) || map.empty()) {
    draw_at(attempt.region.centre, "the middle of the search region.");
  } else {
    draw_at({map[0].position.x(), map[0].position.y(), 0.0}, "an arbitrary place, as there is no pose.");
  }
}

std::string off_map_in_words(const SearchRegion& region, const LandmarkMap& map) {
  constexpr double kSight = 50.0;  // m: few landmarks are seen from farther
  if (!std::isfinite(region.radius)) return "";
  std::vector<std::size_t> near;
  map.find_within(region.centre.translation(), region.radius + kSight, near);
  if (!near.empty()) return "";
  return "The map has nothing within " + fixed(kSight, 0) + " m of the search region, which is around x " +
         fixed(region.centre.x, 0) + ", y " + fixed(region.centre.y, 0) + ".";
}

void explain(const LocalizationResult& result, const Attempt& attempt, const ClusterMatcherOptions& limits,
             const LandmarkMap& map, Entry& entry) {
  entry.verdict =
      result.outcome == ScanOutcome::unmatched ? to_string(result.match_status) : to_string(result.outcome);
  if (result.outcome == ScanOutcome::unmatched && !attempt.match) {
    entry.verdict = "not searched";
    entry.reason =
        "After many misses in a row, only some scans are searched for on the whole map, to save time.";
  }
  entry.verdict.append(" · ").append(to_string(result.state));
  if (result.outcome == ScanOutcome::bad_time) entry.reason = kTimeRanBack;
  if (!attempt.match) return;
  entry.matches = static_cast<double>(attempt.match->pairs.size());
  if (entry.refused && attempt.match->pairs.empty()) entry.reason = off_map_in_words(attempt.region, map);
  if (entry.reason.empty())
    entry.reason = match_in_words(*attempt.match, attempt.sightings->landmarks.size(), limits);
  if (result.outcome != ScanOutcome::inconsistent) return;
  entry.reason += " But the vehicle cannot have reached that pose.";
  if (!result.pose) return;
  entry.reason += " It is " +
                  size_in_words(result.pose->T_map_sensor.inverse() * attempt.match->T_map_sensor) +
                  " from the prediction, which is good to " + fixed(entry.sigma, 2) + " m.";
}

void draw_landmarks(const LocalizationResult& result, const Attempt& attempt, CloudView scan,
                    const LandmarkMap& map, PageContent& page) {
  Frame* frame = attempt.match ? page.add_frame() : nullptr;
  if (frame == nullptr) return;
  frame->points = outline(attempt.scan.value_or(scan), PageContent::kMaxScanPoints);
  frame->sightings = *attempt.sightings;
  frame->region = attempt.region;
  frame->pairs = attempt.match->pairs;
  if (result.matched() && result.pose) {
    frame->place = to_pose3(*result.pose);
  } else {
    place_refused(result, attempt, map, *frame);
  }
}

std::string surfaces_in_words(const SurfaceMatch& match, const SurfaceMatcherOptions& limits) {
  std::string fit = "The map covers " + percent(match.coverage) +
                    " of the scan. Of that, without level ground, " + percent(match.overlap) +
                    " lies on its surfaces.";
  switch (match.status) {
    case RegistrationStatus::accepted:
      break;
    case RegistrationStatus::too_few_points:
      return "The scan has too few points in range.";
    case RegistrationStatus::too_few_obstacles:
      return "The scan shows little but ground.";
    case RegistrationStatus::no_match:
      return fit + " A search needs " + percent(limits.min_overlap) +
             ", on a scan that the map mostly covers.";
    case RegistrationStatus::unconstrained:
      return fit + " But it could slide: a slip loses only " + percent(match.contrast) + " of that.";
    case RegistrationStatus::ambiguous:
      return fit + " But another place has " + percent(match.rival_ratio) + " of its evidence.";
  }
  return fit;
}

/// The scan is turned to the map's axes first, since its outline is taken from above.
void draw_surfaces(const NavigationResult& result, const Cloud& scan, PageContent& page) {
  Frame* frame = page.add_frame();
  if (frame == nullptr) return;
  Pose3 turn = result.matched() && result.pose ? result.pose->T_map_sensor : result.surfaces->T_map_sensor;
  frame->place.translation() = turn.translation();
  turn.translation().setZero();
  frame->points = outline(transform(scan, turn), PageContent::kMaxScanPoints);
  if (!result.matched()) frame->note = "It is drawn at the best pose found.";
}

/// Where the landmarks are too few to show the place, the upright surfaces do.
void show_map(const LandmarkMap& map, PageContent& page) {
  constexpr std::size_t kSurfelsPerLandmark = 200;  // A street has about 40.
  page.map = map;
  if (map.surfaces().size() <= kSurfelsPerLandmark * map.size()) return;
  page.cloud.clear();
  const std::vector<Surfel> surfels = map.surfaces().surfels();
  for (std::size_t i = 0; i < surfels.size(); i += surfels.size() / PageContent::kMaxCloudPoints + 1) {
    if (!surfels[i].level()) page.cloud.push_back(surfels[i].position);
  }
}

}  // namespace

RecordingLocalizer::RecordingLocalizer(Page* page, LandmarkMap map, const LocalizerOptions& options,
                                       const LandmarkExtractorOptions& extractor,
                                       const ClusterMatcherOptions& matcher)
    : RecordingLocalizer(page, std::move(map), options, extractor, matcher, std::make_shared<Attempt>()) {}

RecordingLocalizer::RecordingLocalizer(Page* page, LandmarkMap map, const LocalizerOptions& options,
                                       const LandmarkExtractorOptions& extractor,
                                       const ClusterMatcherOptions& matcher,
                                       const std::shared_ptr<Attempt>& attempt)
    : BasicLocalizer(std::move(map), options, {LandmarkExtractor(extractor), attempt},
                     {ClusterMatcher(matcher), attempt}),
      page_(page != nullptr ? &PageContent::of(*page) : nullptr),
      limits_(matcher),
      attempt_(attempt) {
  if (page_ != nullptr) page_->map = this->map();
}

const LocalizationResult& RecordingLocalizer::record_scan(double time, CloudView scan) {
  *attempt_ = {};
  attempt_->predicted = state() == LocalizerState::tracking || state() == LocalizerState::coasting;
  const Stopwatch watch;
  const LocalizationResult& result = add_scan(time, scan);
  if (page_ == nullptr) return result;
  if (!std::exchange(recording_, true)) {
    page_->clear_scans();
    page_->map = map();
  }
  Entry& entry = page_->add_entry(time, !result.matched());
  entry.milliseconds = watch.milliseconds();
  if (result.pose && result.outcome != ScanOutcome::bad_time) {
    entry.pose = result.pose->T_map_sensor;
    entry.sigma = sigma_of(result.pose->covariance);
  }
  explain(result, *attempt_, limits_, map(), entry);

  draw_landmarks(result, *attempt_, scan, map(), *page_);
  return result;
}

RecordingNavigator::RecordingNavigator(Page* page, LandmarkMap map, const NavigatorOptions& options)
    : Navigator(std::move(map), options),
      page_(page != nullptr ? &PageContent::of(*page) : nullptr),
      landmark_limits_(options.matcher),
      surface_limits_(options.surfaces) {
  if (page_ != nullptr) show_map(this->map(), *page_);
}

const NavigationResult& RecordingNavigator::record_scan(double time, CloudView scan) {
  const Stopwatch watch;
  const NavigationResult& result = add_scan(time, scan);
  if (page_ == nullptr) return result;
  if (!std::exchange(recording_, true)) {
    page_->clear_scans();
    show_map(map(), *page_);
  }
  Entry& entry = page_->add_entry(time, !result.matched());
  entry.milliseconds = watch.milliseconds();
  if (result.pose) {
    entry.pose = to_pose2(result.pose->T_map_sensor);
    entry.sigma = detail::navigation::horizontal_sigma(result.pose->covariance);
  }
  const Attempt& attempt = detail::NavigatorAccess::landmarks(*this).attempt();
  const bool by_surfaces = result.surfaces && (result.surfaces->accepted() || !result.matched());
  if (result.landmarks) explain(*result.landmarks, attempt, landmark_limits_, map(), entry);
  if (by_surfaces) {
    entry.verdict = result.matched() ? to_string(result.outcome) : to_string(result.surfaces->status);
    entry.verdict.append(" · ").append(to_string(result.state));
    entry.overlap = result.surfaces->overlap;
    entry.reason = surfaces_in_words(*result.surfaces, surface_limits_) + (entry.reason.empty() ? "" : " ") +
                   entry.reason;
    draw_surfaces(result, detail::NavigatorAccess::thinned(*this), *page_);
  } else if (result.landmarks) {
    draw_landmarks(*result.landmarks, attempt, scan, map(), *page_);
  } else {
    LocalizationResult unsearched;
    unsearched.state = result.state;
    unsearched.outcome = result.outcome;
    explain(unsearched, {}, landmark_limits_, map(), entry);
  }
  for (const Diagnostic diagnostic : result.diagnostics)
    entry.reason.append(" Note that ").append(to_string(diagnostic)) += '.';
  return result;
}

}  // namespace waymark::report
