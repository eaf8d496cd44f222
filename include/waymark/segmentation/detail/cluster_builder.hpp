#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <vector>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/segmentation/clusters.hpp>
#include <waymark/segmentation/detail/selection.hpp>

namespace waymark::detail::segmentation {

/// Turns groups of points into the result that all clusterers share.
class ClusterBuilder {
 public:
  /// The points from starts[k] up to starts[k + 1] are in groups[k]. Group `group_count` is noise.
  WAYMARK_API const Clusters& build(const Selection& points, const std::vector<std::uint32_t>& starts,
                                    const std::vector<std::uint32_t>& groups, std::uint32_t group_count,
                                    int min_points, Workers& workers);

 private:
  struct Span {
    std::uint32_t start;
    std::uint32_t group;
  };
  struct Group {
    std::uint32_t size = 0;
    std::uint32_t label = 0;
    std::uint32_t next = 0;  ///< where its next point goes
  };

  WAYMARK_API std::size_t find_spans(const std::vector<std::uint32_t>& starts,
                                     const std::vector<std::uint32_t>& groups);

  std::vector<Span> spans_;
  std::vector<Group> groups_;
  std::vector<std::uint32_t> members_;  ///< as Clusters::indices, but into the selection
  Clusters clusters_;
};

}  // namespace waymark::detail::segmentation

#if WAYMARK_DEFINES(segmentation)
#include <waymark/segmentation/detail/box_fit.hpp>

namespace waymark::detail::segmentation {

/// Merges runs that follow each other in one group. One more span marks the end.
std::size_t ClusterBuilder::find_spans(const std::vector<std::uint32_t>& starts,
                                       const std::vector<std::uint32_t>& groups) {
  resize_ample(spans_, starts.size());
  std::size_t count = 0;
  std::uint32_t last = std::numeric_limits<std::uint32_t>::max();
  for (std::size_t k = 0; k < groups.size(); ++k) {
    spans_[count] = {starts[k], groups[k]};
    count += groups[k] != last ? 1U : 0U;
    last = groups[k];
  }
  spans_[count].start = starts.back();
  return count;
}

const Clusters& ClusterBuilder::build(const Selection& points, const std::vector<std::uint32_t>& starts,
                                      const std::vector<std::uint32_t>& groups, std::uint32_t group_count,
                                      int min_points, Workers& workers) {
  const std::size_t spans = find_spans(starts, groups);
  groups_.clear();
  resize_ample(groups_, group_count + 1);
  for (std::size_t k = 0; k < spans; ++k)
    groups_[spans_[k].group].size += spans_[k + 1].start - spans_[k].start;
  groups_.back().size = 0;

  const auto is_cluster = [&](const Group& group) {
    return group.size >= static_cast<std::uint32_t>(min_points);
  };
  resize_ample(clusters_.objects,
               static_cast<std::size_t>(std::count_if(groups_.begin(), groups_.end(), is_cluster)));
  clusters_.labels.clear();
  resize_warm(clusters_.labels, points.cloud_size);
  resize_ample(clusters_.indices, points.size);
  resize_ample(members_, points.size + kKernelPadding);
  std::uint32_t labels = 0;
  std::uint32_t placed = 0;
  for (std::size_t k = 0; k < spans; ++k) {
    Group& group = groups_[spans_[k].group];
    if (!is_cluster(group)) continue;
    if (group.label == 0) {
      clusters_.objects[labels].first = group.next = placed;
      clusters_.objects[labels].size = group.size;
      group.label = ++labels;
      placed += group.size;
    }
    const std::uint32_t label = group.label;
    std::uint32_t next = group.next;
    for (std::uint32_t i = spans_[k].start, end = spans_[k + 1].start; i < end; ++i, ++next) {
      const std::uint32_t index = points.index[i];
      members_[next] = i;
      clusters_.indices[next] = index;
      clusters_.labels[index] = label;
    }
    group.next = next;
  }
  clusters_.indices.resize(placed);
  clusters_.dropped_points = points.dropped;
  constexpr std::size_t kBoxesPerTask = 16;
  for_each_stretch(workers, clusters_.objects.size(), kBoxesPerTask, [&](std::size_t first, std::size_t end) {
    for (std::size_t k = first; k < end; ++k) {
      Cluster& cluster = clusters_.objects[k];
      fit_box(points, {&members_[cluster.first], cluster.size}, cluster);
    }
  });
  return clusters_;
}

}  // namespace waymark::detail::segmentation
#endif
