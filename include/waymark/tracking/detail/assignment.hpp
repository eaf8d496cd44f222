#pragma once

#include <cstddef>
#include <vector>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/tracking/appearance.hpp>

namespace waymark::detail {

/// Solves the linear assignment problem on a sparse list of pairs, by shortest augmenting paths: it finds the
/// pairs with the greatest total gain. A track or a detection may stay unassigned.
class Assigner {
 public:
  struct Edge {
    std::size_t track;
    std::size_t detection;
    double gain;  ///< positive
  };

  /// Edges come in order of track. The pairs come in order of detection.
  WAYMARK_API void solve(const std::vector<Edge>& edges, std::size_t tracks, std::size_t detections,
                         std::vector<Association>& pairs);

 private:
  static constexpr std::size_t kFree = ~std::size_t{0};
  /// A detection, or after those one for each track that stands for "no detection".
  struct Column {
    double price = 0.0;  ///< the dual variable
    double distance = 0.0;
    std::size_t track = kFree;         ///< the track that is assigned to it
    std::size_t reached_from = kFree;  ///< the column before it on the path
    double cost = 0.0;                 ///< of the edge to that track
    double path_cost = 0.0;            ///< of the edge that the path takes to it
    bool open = false, closed = false;
  };

  WAYMARK_API void augment(std::size_t track, const std::vector<Edge>& edges, std::size_t detections);

  std::vector<Column> columns_;
  std::vector<std::size_t> first_edge_, touched_;
};

}  // namespace waymark::detail

#if WAYMARK_DEFINES(tracking)
#include <numeric>

#include <waymark/core/detail/buffers.hpp>

namespace waymark::detail {

void Assigner::solve(const std::vector<Edge>& edges, std::size_t tracks, std::size_t detections,
                     std::vector<Association>& pairs) {
  columns_.clear();
  resize_ample(columns_, detections + tracks);
  first_edge_.clear();
  resize_ample(first_edge_, tracks + 1);
  reserve_ample(touched_, columns_.size());
  for (const Edge& edge : edges) ++first_edge_[edge.track + 1];
  std::partial_sum(first_edge_.begin(), first_edge_.end(), first_edge_.begin());
  for (std::size_t track = 0; track < tracks; ++track) augment(track, edges, detections);
  clear_ample(pairs, detections);
  for (std::size_t detection = 0; detection < detections; ++detection) {
    if (columns_[detection].track != kFree) pairs.push_back({columns_[detection].track, detection});
  }
}

/// Dijkstra's search, on reduced costs, from the track to the nearest free column.
void Assigner::augment(std::size_t track, const std::vector<Edge>& edges, std::size_t detections) {
  touched_.clear();
  const auto expand = [&](std::size_t row, std::size_t via, double so_far) {
    const auto relax = [&](std::size_t index, double cost) {
      Column& column = columns_[index];
      const double distance = so_far + cost - column.price;
      if (column.closed || (column.open && distance >= column.distance)) return;
      if (!column.open) touched_.push_back(index);
      column.open = true, column.distance = distance, column.reached_from = via, column.path_cost = cost;
    };
    for (std::size_t e = first_edge_[row]; e < first_edge_[row + 1]; ++e)
      relax(edges[e].detection, -edges[e].gain);
    relax(detections + row, 0.0);
  };
  expand(track, kFree, 0.0);
  std::size_t end = kFree;
  while (true) {
    end = kFree;
    for (const std::size_t index : touched_) {
      if (!columns_[index].closed && (end == kFree || columns_[index].distance < columns_[end].distance))
        end = index;
    }
    Column& column = columns_[end];
    if (column.track == kFree) break;
    column.closed = true;
    expand(column.track, end, column.distance - (column.cost - column.price));
  }
  for (const std::size_t index : touched_) {
    Column& column = columns_[index];
    if (column.closed) column.price += column.distance - columns_[end].distance;
    column.open = column.closed = false;
  }
  for (std::size_t index = end; index != kFree; index = columns_[index].reached_from) {
    Column& column = columns_[index];
    column.track = column.reached_from == kFree ? track : columns_[column.reached_from].track;
    column.cost = column.path_cost;
  }
}

}  // namespace waymark::detail
#endif
