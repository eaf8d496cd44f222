#pragma once

#include <waymark/velodyne/detail/projector.hpp>
#include <waymark/velodyne/detail/sequencer.hpp>
#include <waymark/velodyne/sweep.hpp>

namespace waymark::velodyne::decoding {

/// Collects firings into a sweep, and ends it where the head passes the cut.
class SweepBuilder {
 public:
  /// rad, counter-clockwise.
  explicit SweepBuilder(double cut_azimuth);

  /// Takes the packet's firings until it is used up (null) or a sweep ends. After a sweep, give the same
  /// packet again.
  const Sweep* add(const Arrival& arrival, const Schedule& schedule, Projector& projector);

  /// The unfinished sweep, if there is one.
  const Sweep* flush();

 private:
  /// What lies between a firing and the one before it.
  struct Seam {
    bool ends_sweep = false;
    bool is_broken = false;
  };

  Seam seam_before(const Arrival& arrival, int azimuth, double tick) const;
  void open(double time);
  const Sweep* close(bool reached_cut);

  int cut_;
  Sweep sweep_;
  std::size_t size_ = 0;  ///< while the sweep is open, its vector is longer
  int next_firing_ = 0;
  bool is_open_ = false;
  bool is_whole_ = false;  ///< it began at the cut, and has not broken off
  double start_time_ = 0.0;
  double end_time_ = 0.0;
  double firing_time_ = 0.0;  ///< s spent firing
  int azimuth_ = 0;
  double tick_ = 0.0;
  double clock_offset_ = 0.0;
};

}  // namespace waymark::velodyne::decoding
