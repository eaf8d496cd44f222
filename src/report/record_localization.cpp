#include <algorithm>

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

  const std::optional<LandmarkMatch>& match = attempt_->match;
  if (!match) return result;
  Frame* frame = page_->add_frame();
  if (frame == nullptr) return result;
  frame->points = outline(attempt_->scan.value_or(scan), PageContent::kMaxScanPoints);
  frame->sightings = *attempt_->sightings;
  frame->region = attempt_->region;
  frame->pairs = match->pairs;
  if (result.matched() && result.pose) {
    frame->place = to_pose3(*result.pose);
  } else {
    place_refused(result, *attempt_, map(), *frame);
  }
  return result;
}

}  // namespace waymark::report
