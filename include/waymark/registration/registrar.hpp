#pragma once

#include <type_traits>
#include <utility>

#include <waymark/core/detail/stage.hpp>
#include <waymark/ground/grid_ground.hpp>
#include <waymark/matching/hough.hpp>
#include <waymark/registration/detail/cloud_pair.hpp>
#include <waymark/segmentation/flood_fill.hpp>

namespace waymark {

/// Aligns two clouds of a street, from any sensors and at any heading, and says whether to trust the result.
///
/// A stage may be replaced by any movable type with the same function:
///
/// | stage | function | returns, by value or reference |
/// |---|---|---|
/// | Ground | `segment(CloudView)` | GroundResult |
/// | Clusterer | `cluster(CloudView)` | Clusters |
/// | Matcher | `match(source, target, const SearchRegion&)`, of two `std::vector<HoughPoint>` | HoughResult |
template <class Ground = GridGround, class Clusterer = FloodFillClusterer, class Matcher = HoughMatcher>
class BasicRegistrar {
  template <class Stage>
  using Group = decltype(std::declval<Stage&>().cluster(detail::given<CloudView>()));
  template <class Stage>
  using Vote = decltype(std::declval<Stage&>().match(detail::given<std::vector<HoughPoint>>(),
                                                     detail::given<std::vector<HoughPoint>>(),
                                                     detail::given<SearchRegion>()));
  static_assert(detail::kStageGives<Ground, detail::SegmentCall, GroundResult>,
                "waymark: a ground stage needs GroundResult segment(CloudView)");
  static_assert(detail::kStageGives<Clusterer, Group, Clusters>,
                "waymark: a clusterer needs Clusters cluster(CloudView)");
  static_assert(
      detail::kStageGives<Matcher, Vote, HoughResult>,
      "waymark: a matcher needs HoughResult match(vector<HoughPoint>, vector<HoughPoint>, SearchRegion)");

 public:
  explicit BasicRegistrar(const RegistrarOptions& options = {}, Ground ground = Ground(),
                          Clusterer clusterer = Clusterer())
      : BasicRegistrar(options, std::move(ground), std::move(clusterer), default_matcher(options)) {}

  BasicRegistrar(const RegistrarOptions& options, Ground ground, Clusterer clusterer, Matcher matcher)
      : pair_(options),
        ground_(std::move(ground)),
        clusterer_(std::move(clusterer)),
        matcher_(std::move(matcher)) {}

  /// `region` is where the source's origin may be in the target; the sparser cloud should be the source.
  /// The result lasts until the next call.
  const RegistrationResult& align(CloudView source, CloudView target,
                                  const SearchRegion& region = SearchRegion::near({0.0, 0.0})) {
    using detail::Side;
    if (!pair_.load(source, target, region)) return pair_.result();
    pair_.workers().for_each(2, [this](std::size_t job) { job == 0 ? find_voters() : pair_.fit_target(); });
    return pair_.choose(
        matcher_.match(pair_.voters(Side::source), pair_.voters(Side::target), pair_.levelled_region()));
  }

 private:
  void find_voters() {
    for (const detail::Side side : {detail::Side::source, detail::Side::target}) {
      const Scan& obstacles = pair_.keep_obstacles(side, ground_.segment(CloudView(pair_.levelled(side))));
      pair_.choose_voters(side, clusterer_.cluster(CloudView(obstacles)));
    }
  }

  static Matcher default_matcher([[maybe_unused]] const RegistrarOptions& options) {
    if constexpr (std::is_same_v<Matcher, HoughMatcher>) {
      HoughMatcherOptions hough;
      hough.max_range = options.max_range;
      hough.threads = options.threads;
      return HoughMatcher(hough);
    } else {
      return Matcher();
    }
  }

  detail::CloudPair pair_;
  Ground ground_;
  Clusterer clusterer_;
  Matcher matcher_;
};

using Registrar = BasicRegistrar<>;

}  // namespace waymark
