#include <algorithm>

#include <waymark/localization/detail/search.hpp>

namespace waymark::detail {
namespace {

constexpr double kRegionSigmas = 3.5;
constexpr double kLeastRadius = 0.5;                // m
constexpr double kLeastYawRange = to_radians(2.0);  // rad
constexpr double kNearbyRadius = 15.0;              // m
constexpr double kMaxNearbyRadius = 100.0;          // m: beyond it, the whole map's turn comes anyway
constexpr double kDeadReckoningError = 0.1;         // of the distance driven while lost

/// The 99.98 % point of chi-squared with three degrees of freedom, and the slack that is added first.
constexpr double kGate = 20.0;
constexpr double kGateMetres = 0.08;
constexpr double kGateRadians = to_radians(0.5);

/// The whole map is dear, so it waits for a few misses, and after many it gets only some of the scans.
constexpr unsigned kMissesBeforeEverywhere = 2;
constexpr unsigned kMissesBeforeResting = 20;
constexpr unsigned kRestingPeriod = 5;

constexpr unsigned kMaxContradictions = 5;
constexpr std::size_t kSightingsThatShouldMatch = 12;
/// A match with less than this share of the usual support may be chance, as after a kidnapping.
constexpr double kDoubtfulSupport = 0.5;
constexpr double kSupportSmoothing = 0.2;

}  // namespace

bool agree(const UncertainPose& a, const UncertainPose& b) {
  const Matrix3 covariance = a.covariance + b.covariance + pose_variances(kGateMetres, kGateRadians);
  return squared_sigmas(difference(a.pose, b.pose), covariance) < kGate;
}

void Search::restart(const SearchRegion& region, bool heading_known) {
  nearby_ = region;
  heading_known_ = heading_known;
  prediction_.reset();
  rival_.reset();
  contradictions_ = 0;
  if (!heading_known) misses_ = 0;
}

std::optional<SearchRegion> Search::begin(const std::optional<UncertainPose>& prediction,
                                          const Motion& motion) {
  prediction_ = prediction;
  verdict_ = Verdict::none;
  match_.status = MatchStatus::no_match;
  if (rival_) {
    const Belief before{0.0, rival_->pose, motion.calibration, Matrix<7, 7>::Zero()};
    *rival_ = {rival_->pose * motion.T_from_to,
               rival_->covariance + moved(before, motion, 0.0).pose_covariance()};
  }
  reach_ = Reach::predicted;
  if (prediction) {
    const double radius = kLeastRadius + kRegionSigmas * position_sigma(prediction->covariance);
    const double yaw_range = kLeastYawRange + kRegionSigmas * std::sqrt(prediction->covariance(2, 2));
    nearby_ = {prediction->pose, kNearbyRadius + radius, kPi};
    heading_known_ = true;
    return SearchRegion{prediction->pose, radius, std::min(yaw_range, kPi)};
  }
  const double distance = motion.T_from_to.translation().norm();
  const double growth =
      (heading_known_ ? kDeadReckoningError : 1.0) * distance + 2.0 * position_sigma(motion.covariance);
  if (heading_known_) nearby_.centre = nearby_.centre * motion.T_from_to;
  nearby_.radius = std::max(nearby_.radius, std::min(nearby_.radius + growth, kMaxNearbyRadius));
  return widen();
}

std::optional<SearchRegion> Search::widen() {
  const bool anywhere = std::isinf(nearby_.radius);
  if (reach_ == Reach::predicted && !anywhere) {
    reach_ = Reach::nearby;
    return nearby_;
  }
  const bool due = anywhere || rival_ || misses_ >= kMissesBeforeEverywhere;
  const bool resting = !rival_ && misses_ > kMissesBeforeResting && misses_ % kRestingPeriod != 0;
  if (reach_ == Reach::everywhere || !due || resting) return std::nullopt;
  reach_ = Reach::everywhere;
  return SearchRegion{};
}

Search::Verdict Search::judge(const UncertainPose& matched, double support) const {
  if (!prediction_) return Verdict::found;
  // Around the prediction the matcher asks for little evidence; a wider search has asked for all of it.
  const bool lenient = reach_ == Reach::predicted;
  if (agree(matched, *prediction_)) {
    return lenient && support < kDoubtfulSupport * usual_support_ ? Verdict::doubtful : Verdict::follows;
  }
  return !lenient && rival_ && agree(matched, *rival_) ? Verdict::found : Verdict::elsewhere;
}

std::optional<SearchRegion> Search::offer(const LandmarkMatch& match) {
  if (match.accepted() && as_vector(match.T_map_sensor).allFinite() && is_covariance(match.covariance)) {
    verdict_ = judge({match.T_map_sensor, match.covariance}, match.support);
    match_ = match;
    if (verdict_ == Verdict::follows || reach_ != Reach::predicted) return std::nullopt;
    return widen();
  }
  if (verdict_ == Verdict::none && !match.accepted() && (!prediction_ || reach_ == Reach::predicted)) {
    match_.status = match.status;
  }
  // A wider region cannot help a scan that is too poor, or that fits twice already.
  const bool hopeless = match.status == MatchStatus::too_few_landmarks ||
                        (match.status == MatchStatus::ambiguous && reach_ != Reach::predicted);
  return hopeless ? std::nullopt : widen();
}

Search::Verdict Search::end(std::size_t sightings) {
  rival_.reset();
  if (verdict_ == Verdict::elsewhere) rival_ = {match_.T_map_sensor, match_.covariance};
  if (verdict_ == Verdict::found) usual_support_ = match_.support;
  if (verdict_ == Verdict::follows || verdict_ == Verdict::doubtful) {
    usual_support_ += kSupportSmoothing * (match_.support - usual_support_);
  }
  if (verdict_ == Verdict::follows || verdict_ == Verdict::found) {
    misses_ = contradictions_ = 0;
    return verdict_;
  }
  ++misses_;
  const bool should_match = match_.status == MatchStatus::no_match && sightings >= kSightingsThatShouldMatch;
  if (verdict_ == Verdict::elsewhere || should_match) ++contradictions_;
  return verdict_;
}

bool Search::refuted() const { return contradictions_ >= kMaxContradictions; }

}  // namespace waymark::detail
