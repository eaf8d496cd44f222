#include <algorithm>

#include <waymark/core/kd_tree.hpp>

#include "report/content.hpp"
#include "report/words.hpp"

namespace waymark::report {
namespace {

constexpr std::size_t kSourcePoints = 30000;
constexpr double kOnTarget = 0.3;    // m: a point that is farther from the target is drawn as an outlier
constexpr double kShareStep = 0.01;  // m, as in Frame::shares_within
constexpr int kShareSteps = 100;

std::string cause_of(const RegistrationResult& result, const RegistrarOptions& limits) {
  switch (result.status) {
    case RegistrationStatus::accepted:
      return "One pose lays the source on the target.";
    case RegistrationStatus::too_few_points:
      return "A cloud is almost empty, or the target has nothing near the search region.";
    case RegistrationStatus::too_few_obstacles:
      return "A cloud is flat, or the target has little near the search region, so nothing fixes the "
             "position.";
    case RegistrationStatus::no_match:
      return result.overlap >= limits.min_overlap && result.evidence >= limits.min_evidence
                 ? "The shares below pass, but rest on too few points."
                 : "No pose in the search region lays enough of the source on the target.";
    case RegistrationStatus::unconstrained:
      return result.contrast >= limits.min_contrast ? "The source fits, but its surfaces leave a motion free."
                                                    : "The source fits, but could slide.";
    case RegistrationStatus::ambiguous:
      return "A second, different pose fits almost as well.";
  }
  return "";
}

std::vector<Check> checks_of(const RegistrationResult& result, const RegistrarOptions& limits) {
  return {
      {"Overlap", "of the source's obstacles lie on the target's", result.overlap, limits.min_overlap},
      {"Evidence", "is left, less what a pose 1.25 m off has too", result.evidence, limits.min_evidence},
      {"Contrast", "is lost by the least harmful slip of 1.25 m", result.contrast, limits.min_contrast},
      {"Best rival", "as much evidence speaks for another pose", result.rival_ratio, limits.max_rival_ratio,
       /*at_least=*/false}};
}

/// Sorts the points into those on the target and the outliers, and counts how near they are.
void lay_on(const KdTree& target, const std::vector<Vector3>& points, Frame& frame) {
  if (points.empty()) return;
  std::vector<double> distances;
  for (const Vector3& point : points) {
    const auto nearest = target.nearest(frame.place * point, kShareSteps * kShareStep);
    if (nearest) distances.push_back(nearest->distance);
    (nearest && nearest->distance <= kOnTarget ? frame.points : frame.outliers).push_back(point);
  }
  std::sort(distances.begin(), distances.end());
  for (int step = 0; step <= kShareSteps; ++step) {
    const auto count =
        std::upper_bound(distances.begin(), distances.end(), step * kShareStep) - distances.begin();
    frame.shares_within.push_back(static_cast<double>(count) / static_cast<double>(points.size()));
  }
}

/// What tells an empty cloud from a search in the wrong place.
std::string inputs_in_words(CloudView source, const std::vector<Vector3>& target,
                            const SearchRegion& region) {
  if (source.size() == 0) return " The source is empty.";
  if (target.empty()) return " The target is empty.";
  double gap = INFINITY;
  for (const Vector3& point : target)
    gap = std::min(gap, (point.head<2>() - region.centre.translation()).norm());
  if (gap <= region.radius) return "";
  return " The target begins " + fixed(gap, 0) + " m from the middle of the search region, x " +
         fixed(region.centre.x, 0) + ", y " + fixed(region.centre.y, 0) + ": check --near.";
}

}  // namespace

void Page::add_registration(CloudView source, CloudView target, const SearchRegion& region,
                            const RegistrationResult& result, const RegistrarOptions& limits,
                            double milliseconds) {
  const std::string took = " The search took " + fixed(milliseconds, 0) + " ms.";
  show_cloud(target);
  const std::vector<Vector3> points = outline(source, kSourcePoints);
  const KdTree tree(target);
  const auto add_step = [&](const Pose3& pose, bool refused, const char* verdict, std::string reason) {
    Entry& entry = content_->add_entry(NAN, refused);
    entry.verdict = verdict;
    entry.reason = std::move(reason);
    Frame* frame = content_->add_frame();
    if (frame == nullptr) return;
    frame->place = pose;
    frame->region = region;
    lay_on(tree, points, *frame);
  };
  const Pose3 start = to_pose3(region.centre);
  // A registration that ends before there is a pose to try leaves the start in its result, and no measures.
  if (result.accepted() || result.T_target_source.matrix() != start.matrix()) {
    add_step(start, false, "start", "The source in the middle of the search region.");
    add_step(result.T_target_source_coarse, false, "coarse",
             "The source at the peak of the Hough vote, " +
                 size_in_words(to_pose2(result.T_target_source.inverse() * result.T_target_source_coarse)) +
                 " from the final pose.");
    content_->checks = checks_of(result, limits);
  }
  add_step(result.T_target_source, !result.accepted(), to_string(result.status),
           cause_of(result, limits) +
               (result.accepted() ? "" : inputs_in_words(source, content_->cloud, region)) + took);
}

}  // namespace waymark::report
