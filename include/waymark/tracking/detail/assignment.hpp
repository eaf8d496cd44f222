#pragma once

#include <cstddef>
#include <vector>

#include <waymark/tracking/association.hpp>

namespace waymark::detail {

/// Chooses the pairs with the greatest total gain, by shortest augmenting paths over a sparse list.
class Assigner {
 public:
  struct Edge {
    std::size_t track;
    std::size_t detection;
    double gain;  ///< positive
  };

  /// Edges come in order of track. The pairs come in order of detection.
  void solve(const std::vector<Edge>& edges, std::size_t tracks, std::size_t detections,
             std::vector<Association>& pairs);

 private:
  static constexpr std::size_t kFree = ~std::size_t{0};
  /// A detection, or after those one for each track that stands for "no detection".
  struct Column {
    double price = 0.0;
    double distance = 0.0;
    std::size_t holder = kFree;
    std::size_t reached_from = kFree;  ///< the column before it on the path
    double cost = 0.0;                 ///< of the edge to its holder
    double path_cost = 0.0;            ///< of the edge that the path takes to it
    bool open = false, closed = false;
  };

  void augment(std::size_t track, const std::vector<Edge>& edges, std::size_t detections);

  std::vector<Column> columns_;
  std::vector<std::size_t> first_edge_, touched_;
};

}  // namespace waymark::detail
