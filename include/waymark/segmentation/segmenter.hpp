#pragma once

#include <utility>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/stage.hpp>
#include <waymark/ground/grid_ground.hpp>
#include <waymark/segmentation/two_level.hpp>

namespace waymark {

/// Refers to results that the segmenter owns, and lasts until its next call.
struct Segmentation {
  const GroundResult& ground;
  const Clusters& clusters;
};

/// Splits a cloud into ground and objects.
///
/// Ground needs `const GroundResult& segment(CloudView)`, and Clusterer needs
/// `const Clusters& cluster(CloudView, const GroundResult&)`.
template <class Ground = GridGround, class Clusterer = TwoLevelClusterer>
class BasicSegmenter {
  template <class Stage>
  using Group =
      decltype(std::declval<Stage&>().cluster(detail::given<CloudView>(), detail::given<GroundResult>()));
  // A Segmentation refers to the stages' results, so they must not be temporaries.
  static_assert(detail::kStageGives<Ground, detail::SegmentCall, const volatile GroundResult&>,
                "waymark: a ground stage needs const GroundResult& segment(CloudView)");
  static_assert(detail::kStageGives<Clusterer, Group, const volatile Clusters&>,
                "waymark: a clusterer needs const Clusters& cluster(CloudView, GroundResult)");

 public:
  explicit BasicSegmenter(Ground ground = Ground(), Clusterer clusterer = Clusterer())
      : ground_(std::move(ground)), clusterer_(std::move(clusterer)) {}

  Segmentation segment(CloudView cloud) {
    const GroundResult& ground = ground_.segment(cloud);
    return {ground, clusterer_.cluster(cloud, ground)};
  }

 private:
  Ground ground_;
  Clusterer clusterer_;
};

using Segmenter = BasicSegmenter<>;

}  // namespace waymark
