#pragma once

#include <waymark/mapping/options.hpp>
#include <waymark/mapping/slam_graph.hpp>

namespace waymark::detail {

/// Returns its argument, or throws.
const SlamOptions& checked(const SlamOptions& options);

/// All that BasicSlam was told of a drive: the part of it that does not depend on the stages' types.
class SlamRecord {
 public:
  explicit SlamRecord(const SlamOptions& options);

  KeyframeLog& log() { return log_; }
  bool add_odometry(const OdometrySample& sample);
  bool add_gnss(const GnssFix& fix);
  void add_closure(const LoopClosure& closure);
  SlamResult solve(const MapFrame& gnss_frame) const;

 private:
  KeyframeLog log_;
  SlamGraphOptions graph_options_;
  SlamMeasurements given_;
};

}  // namespace waymark::detail
