#pragma once

#include <cstdint>
#include <vector>

#include <waymark/segmentation/clusters.hpp>
#include <waymark/segmentation/detail/selection.hpp>

namespace waymark::detail {

/// Turns groups of points into the result that all clusterers share.
class ClusterBuilder {
 public:
  /// The points from starts[k] up to starts[k + 1] are in groups[k]: below `group_count`, or equal for none.
  const Clusters& build(const Selection& points, const std::vector<std::uint32_t>& starts,
                        const std::vector<std::uint32_t>& groups, std::uint32_t group_count, int min_points,
                        Workers& workers);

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

  std::size_t find_spans(const std::vector<std::uint32_t>& starts, const std::vector<std::uint32_t>& groups);

  std::vector<Span> spans_;
  std::vector<Group> groups_;
  std::vector<std::uint32_t> members_;  ///< as Clusters::indices, but into the selection
  Clusters clusters_;
};

}  // namespace waymark::detail
