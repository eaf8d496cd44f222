#include <numeric>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/tracking/detail/assignment.hpp>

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
    if (columns_[detection].holder != kFree) pairs.push_back({columns_[detection].holder, detection});
  }
}

/// Dijkstra's search, on costs less prices, from the track to the nearest free column.
void Assigner::augment(std::size_t track, const std::vector<Edge>& edges, std::size_t detections) {
  touched_.clear();
  const auto reach_out = [&](std::size_t row, std::size_t via, double so_far) {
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
  reach_out(track, kFree, 0.0);
  std::size_t end = kFree;
  while (true) {
    end = kFree;
    for (const std::size_t index : touched_) {
      if (!columns_[index].closed && (end == kFree || columns_[index].distance < columns_[end].distance))
        end = index;
    }
    Column& column = columns_[end];
    if (column.holder == kFree) break;
    column.closed = true;
    reach_out(column.holder, end, column.distance - (column.cost - column.price));
  }
  for (const std::size_t index : touched_) {
    Column& column = columns_[index];
    if (column.closed) column.price += column.distance - columns_[end].distance;
    column.open = column.closed = false;
  }
  for (std::size_t index = end; index != kFree; index = columns_[index].reached_from) {
    Column& column = columns_[index];
    column.holder = column.reached_from == kFree ? track : columns_[column.reached_from].holder;
    column.cost = column.path_cost;
  }
}

}  // namespace waymark::detail
