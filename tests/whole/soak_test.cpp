#include <gtest/gtest.h>
#include <malloc.h>

#include <waymark/core/detail/random.hpp>
#include <waymark/waymark.hpp>

namespace waymark::test {
namespace {

LandmarkMap soak_map(const simulation::Simulator& survey) {
  LandmarkExtractor extractor;
  MapBuilder builder;
  for (std::size_t i = 0; i < survey.sweeps_per_lap(); i += 3) {
    simulation::Sweep sweep = survey.sweep(i);
    deskew(sweep.scan, survey.twist_at(sweep.time), sweep.scan);
    builder.add(sweep.T_world_sensor, extractor.extract(sweep.scan));
  }
  return builder.build();
}

/// Something goes wrong every 15 s or so, and troubles may overlap.
struct Troubles {
  void roll(double now) {
    const auto strikes = [&] { return random.uniform() < 0.1 / 60; };
    if (strikes()) heavy_loss_until = now + random.uniform(1, 10);
    if (strikes()) blackout_until = now + random.uniform(0.3, 20);
    if (strikes()) gap_until = now + random.uniform(0.1, 10);
    constexpr double kSteps[] = {0.15, 0.5, 2, 30, 1000};
    if (strikes()) clock_offset += kSteps[random.below(5)] * (random.uniform() < 0.5 ? -1 : 1);
  }
  bool loses_packet(double now) {
    return now < blackout_until || random.uniform() < (now < heavy_loss_until ? 0.4 : 0.005);
  }

  detail::Random random{1};
  double heavy_loss_until = 0, blackout_until = 0, gap_until = 0;
  double clock_offset = 1.7e9;
};

TEST(Soak, AnHourOfTroubleNeverTracksWronglyAndLeaksNothing) {
  simulation::SimulatorOptions options;
  options.town.length = 1000;
  options.town.origin = {455400, 5425700, 110};
  Localizer localizer(soak_map(simulation::Simulator(options)));
  options.pass = 1;
  const simulation::Simulator vehicle(options);
  velodyne::Decoder decoder;
  Troubles troubles;

  double asked = 0, tracking = 0, worst = 0;
  const auto check = [&](const std::optional<PoseEstimate>& pose, double true_time) {
    ++asked;
    if (!pose || pose->state != LocalizerState::tracking) return;
    ++tracking;
    const double error =
        (pose->T_map_sensor.translation() - vehicle.pose_at(true_time).translation().head<2>()).norm();
    worst = std::max(worst, error);
  };
  std::size_t most_bytes[2] = {};
  double now = 0.05;
  for (std::size_t turn = 1; turn <= 36000; ++turn) {
    troubles.roll(now);
    for (const auto& packet : vehicle.packets(turn, troubles.clock_offset)) {
      const double before = std::exchange(now, packet.time - troubles.clock_offset);
      for (OdometrySample sample : vehicle.odometry(before, now)) {
        const double true_time = std::exchange(sample.time, sample.time + troubles.clock_offset);
        if (now >= troubles.gap_until) localizer.add_odometry(sample);
        check(localizer.pose_at(sample.time), true_time);
      }
      if (troubles.loses_packet(now)) continue;
      decoder.add(packet.view());
      while (const velodyne::Sweep* sweep = decoder.next()) {
        localizer.add_scan(sweep->time, sweep->scan);
      }
    }
    const auto heap = mallinfo2();
    std::size_t& most = most_bytes[turn > 12000];
    most = std::max(most, heap.uordblks + heap.hblkhd);
  }
  std::cout << "tracking at " << 100 * tracking / asked << " % of " << asked << " queries, at worst " << worst
            << " m off; heap " << most_bytes[0] / 1000 << " kB in the first 20 minutes, "
            << most_bytes[1] / 1000 << " kB after\n";
  EXPECT_LT(worst, 0.5);
  EXPECT_GT(tracking / asked, 0.7);
  EXPECT_LE(most_bytes[1], most_bytes[0] * 11 / 10);
}

}  // namespace
}  // namespace waymark::test
