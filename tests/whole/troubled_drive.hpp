#pragma once

#include <algorithm>
#include <utility>

#include <malloc.h>

#include <waymark/core/detail/random.hpp>
#include <waymark/simulation/simulator.hpp>
#include <waymark/velodyne/decoder.hpp>

namespace waymark::test {

/// A vehicle on which something goes wrong every 15 s or so: packets are lost, the LiDAR blacks out, the
/// wheels fall silent, or the clock steps. Troubles may overlap.
class TroubledDrive {
 public:
  static simulation::SimulatorOptions town(std::uint32_t pass) {
    simulation::SimulatorOptions options;
    options.town.length = 1000;
    options.town.origin = {455400, 5425700, 110};
    options.pass = pass;
    return options;
  }

  /// Calls `on_wheels(sample, arrived)` at 100 Hz, and `on_sweep(sweep)`. Their times are on the vehicle's
  /// clock.
  template <class OnWheels, class OnSweep>
  void run(std::size_t minutes, const OnWheels& on_wheels, const OnSweep& on_sweep) {
    const std::size_t turns = 600 * minutes;
    for (std::size_t turn = 1; turn <= turns; ++turn) {
      roll();
      for (const auto& packet : vehicle.packets(turn, clock_offset_)) {
        const double before = std::exchange(now_, true_time(packet.time));
        for (OdometrySample sample : vehicle.odometry(before, now_)) {
          sample.time += clock_offset_;
          on_wheels(sample, now_ >= gap_until_);
        }
        if (loses_packet()) continue;
        decoder_.add(packet.view());
        while (const velodyne::Sweep* sweep = decoder_.next()) on_sweep(*sweep);
      }
      const auto heap = mallinfo2();
      std::size_t& most = 3 * turn <= turns ? early_heap : late_heap;
      most = std::max(most, heap.uordblks + heap.hblkhd);
    }
  }

  /// On the simulator's clock, for a time since the last step of the vehicle's.
  double true_time(double time) const { return time - clock_offset_; }
  double now() const { return now_; }

  const simulation::Simulator vehicle{town(1)};
  std::size_t early_heap = 0;  ///< the most bytes in the first third of the run
  std::size_t late_heap = 0;   ///< and after it

 private:
  void roll() {
    const auto strikes = [&] { return random_.uniform() < 0.1 / 60; };
    if (strikes()) heavy_loss_until_ = now_ + random_.uniform(1, 10);
    if (strikes()) blackout_until_ = now_ + random_.uniform(0.3, 20);
    if (strikes()) gap_until_ = now_ + random_.uniform(0.1, 10);
    constexpr double kSteps[] = {0.15, 0.5, 2, 30, 1000};
    if (!strikes()) return;
    const double step = kSteps[random_.below(5)];
    clock_offset_ += random_.uniform() < 0.5 ? -step : step;
  }

  bool loses_packet() {
    return now_ < blackout_until_ || random_.uniform() < (now_ < heavy_loss_until_ ? 0.4 : 0.005);
  }

  velodyne::Decoder decoder_;
  detail::Random random_{1};
  double now_ = 0.05;
  double heavy_loss_until_ = 0, blackout_until_ = 0, gap_until_ = 0;
  double clock_offset_ = 1.7e9;
};

}  // namespace waymark::test
