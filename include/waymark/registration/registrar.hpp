#pragma once

#include <optional>
#include <type_traits>
#include <utility>

#include <waymark/core/detail/stage.hpp>
#include <waymark/ground/grid_ground.hpp>
#include <waymark/matching/hough.hpp>
#include <waymark/registration/detail/cloud_pair.hpp>
#include <waymark/segmentation/flood_fill.hpp>

namespace waymark {

/// Aligns two clouds of a street, from any sensors at any mounting, and says whether to trust the result.
/// It follows Gálai, Nagy and Benedek 2016, "Crossmodal Point Cloud Registration in the Hough Space for
/// Mobile Laser Scanning Data". docs/registration.md lists the departures.
///
/// A stage may be replaced by any movable type with the same function:
///
/// | stage | function | returns, by value or reference |
/// |---|---|---|
/// | Ground | `segment(CloudView)` | GroundResult |
/// | Clusterer | `cluster(CloudView)` | Clusters |
/// | Matcher | `match(source, target, const SearchRegion&)`, of two `std::vector<HoughPoint>` | HoughResult |
/// | Refiner | `refine(CloudView source, CloudView target, const Pose3& guess)` | Pose3, or an optional one |
///
/// The refiner is the fine registration: Ndt, or for example an ICP. It is called at most once for each pair
/// of upright clouds and three times for others, with the best hypothesis, and returns T_target_source. Its
/// clouds are finite, thinned, level and centred near the origin, and last for that call. The registrar
/// verifies the pose and estimates its covariance. No pose, or one that is not rigid, gives `no_match`.
template <class Ground = GridGround, class Clusterer = FloodFillClusterer, class Matcher = HoughMatcher,
          class Refiner = Ndt>
class BasicRegistrar {
  template <class Stage>
  using ClusterCall = decltype(std::declval<Stage&>().cluster(detail::given<CloudView>()));
  template <class Stage>
  using MatchCall = decltype(std::declval<Stage&>().match(detail::given<std::vector<HoughPoint>>(),
                                                          detail::given<std::vector<HoughPoint>>(),
                                                          detail::given<SearchRegion>()));
  template <class Stage>
  using RefineCall = decltype(std::declval<Stage&>().refine(
      detail::given<CloudView>(), detail::given<CloudView>(), detail::given<Pose3>()));

  // Ndt needs no `refine`: it reuses the Gaussians that ranked the hypotheses, and has its own covariance.
  static constexpr bool kRefinesWithNdt = std::is_same_v<Refiner, Ndt>;

  static_assert(detail::kStageGives<Ground, detail::SegmentCall, GroundResult>,
                "waymark: a ground stage needs GroundResult segment(CloudView)");
  static_assert(detail::kStageGives<Clusterer, ClusterCall, Clusters>,
                "waymark: a clusterer needs Clusters cluster(CloudView)");
  static_assert(
      detail::kStageGives<Matcher, MatchCall, HoughResult>,
      "waymark: a matcher needs HoughResult match(vector<HoughPoint>, vector<HoughPoint>, SearchRegion)");
  static_assert(kRefinesWithNdt || detail::kStageGives<Refiner, RefineCall, std::optional<Pose3>>,
                "waymark: a refiner needs Pose3 refine(CloudView source, CloudView target, Pose3 guess)");

 public:
  WAYMARK_API explicit BasicRegistrar(const RegistrarOptions& options = {}, Ground ground = Ground(),
                                      Clusterer clusterer = Clusterer())
      : BasicRegistrar(options, std::move(ground), std::move(clusterer), default_matcher(options)) {}

  WAYMARK_API BasicRegistrar(const RegistrarOptions& options, Ground ground, Clusterer clusterer,
                             Matcher matcher)
      : BasicRegistrar(options, std::move(ground), std::move(clusterer), std::move(matcher),
                       default_refiner(options)) {}

  WAYMARK_API BasicRegistrar(const RegistrarOptions& options, Ground ground, Clusterer clusterer,
                             Matcher matcher, Refiner refiner)
      : pair_(options),
        ground_(std::move(ground)),
        clusterer_(std::move(clusterer)),
        matcher_(std::move(matcher)),
        refiner_(std::move(refiner)) {}

  /// `region` is where the source's origin may be in the target; the sparser cloud should be the source.
  /// The result lasts until the next call.
  WAYMARK_API const RegistrationResult& align(CloudView source, CloudView target,
                                              const SearchRegion& region = SearchRegion::near({0.0, 0.0})) {
    const RegistrationResult upright = align_as(source, target, region, {});
    if (upright.accepted()) return pair_.result();
    for (const auto& mountings : pair_.other_mountings(source, target)) {
      if (align_as(source, target, region, mountings).accepted()) return pair_.result();
    }
    return pair_.result() = upright;
  }

 private:
  WAYMARK_API const RegistrationResult& align_as(
      CloudView source, CloudView target, const SearchRegion& region,
      const detail::registration::CloudPair::Mountings& mountings) {
    if (!pair_.load(source, target, region, mountings)) return pair_.result();
    pair_.workers().for_each(2,
                             [this](std::size_t job) { job == 0 ? find_voters() : pair_.fit_ndt_target(); });

    const auto& from = pair_.source();
    const auto& to = pair_.target();
    const std::optional<Pose3> guess =
        pair_.best_hypothesis(matcher_.match(from.voters, to.voters, pair_.levelled_region()));
    if (!guess) return pair_.result();

    if constexpr (kRefinesWithNdt) {
      return pair_.verify(refiner_.align(from.points, pair_.ndt_target(), *guess));
    } else {
      return pair_.verify_pose(refiner_.refine(CloudView(from.points), CloudView(to.points), *guess));
    }
  }

  WAYMARK_API void find_voters() {
    for (detail::registration::LevelledCloud* cloud : {&pair_.source(), &pair_.target()}) {
      cloud->separate(ground_.segment(CloudView(cloud->points)));
      cloud->choose_voters(clusterer_.cluster(CloudView(cloud->obstacles)));
    }
  }

  WAYMARK_API static Matcher default_matcher([[maybe_unused]] const RegistrarOptions& options) {
    if constexpr (std::is_same_v<Matcher, HoughMatcher>) {
      HoughMatcherOptions hough;
      hough.max_range = options.max_range;
      hough.threads = options.threads;
      return HoughMatcher(hough);
    } else {
      return Matcher();
    }
  }

  WAYMARK_API static Refiner default_refiner([[maybe_unused]] const RegistrarOptions& options) {
    if constexpr (kRefinesWithNdt) {
      return detail::registration::ndt_with_threads(options.threads);
    } else {
      return Refiner();
    }
  }

  detail::registration::CloudPair pair_;
  Ground ground_;
  Clusterer clusterer_;
  Matcher matcher_;
  Refiner refiner_;
};

using Registrar = BasicRegistrar<>;

}  // namespace waymark
