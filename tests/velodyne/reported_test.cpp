// Faults that users have reported in other Velodyne decoders.
#include <gmock/gmock.h>

#include "streams.hpp"

namespace waymark::velodyne::streams {
namespace {

TEST(Reported, HorizontalOffsetHasTheRightSign) {
  Calibration calibration{std::vector<Laser>(64), 0.002};
  calibration.lasers[0].horizontal_offset = 0.026;
  EXPECT_NEAR(shot_ahead(calibration, 5000).y, 0.026, 1e-6);
}

TEST(Reported, AzimuthOf36000Wraps) {
  Stream stream = Sensor{Model::vlp16, false, 10.0, 0.0}.send(1);
  stream[0].put(2, 36000, 2);
  EXPECT_EQ(decode(stream).first().y, 0.0F);
  EXPECT_NEAR(azimuth_of(decode(Sensor{Model::vlp16, false, 10.0, 359.9}.send(1)).first(16)), 0.099, 0.002);
}

TEST(Reported, PassingZeroIsNoFault) {
  const Decoded decoded = decode(Sensor{Model::vlp16, false, 10.0, 350.0}.send(20));
  EXPECT_EQ(decoded.faults(), 0U);
  EXPECT_EQ(decoded.sweeps.size(), 1U);
}

TEST(Reported, DamagedBlocksAreSkippedAndCounted) {
  Stream stream = Sensor{}.send(20);
  stream[0].put(300, 0x1234, 2);
  stream[9].put(502, 50000, 2);
  stream[14].put(502, 700, 2);
  const Decoded decoded = decode(stream);
  EXPECT_EQ(decoded.status.foreign_packets, 3U);
  EXPECT_EQ(decoded.points(), 17U * 384);
}

TEST(Reported, StampsPastTheHourAndOneStrayDoNotAdvanceIt) {
  for (const std::int64_t stray : {12LL, 1'800'000'000LL, 3'599'000'000LL, 4'294'967'295LL}) {
    Stream stream = Sensor{Model::vlp16, false, 10.0, 200.0, 3599.98}.send(60);
    for (int i = 0; i < 40; ++i) stream[i].put(1200, std::llround(3599.98e6 + 1327.104 * i), 4);
    stream[25].put(1200, stray, 4);
    const Decoded decoded = decode(stream, on(Clock::sensor));
    EXPECT_EQ(decoded.status.stray_stamps, 1U);
    EXPECT_EQ(decoded.sweeps.size(), 1U);
    EXPECT_NEAR(decoded.end(), 3599.98 + 60 * 1327.104e-6, 1e-4);
  }
}

TEST(Reported, TheHourAdvances) {
  const Decoded decoded =
      decode(Sensor{Model::vlp16, false, 10.0, 200.0, 3599.85, 7200.4}.send(300), on(Clock::sensor));
  EXPECT_EQ(decoded.faults(), 0U);
  EXPECT_NEAR(decoded.start(), 7199.85, 1e-6);
  EXPECT_NEAR(decoded.sweeps.at(2).time - decoded.sweeps[1].time, 0.1, 2e-4);
  EXPECT_GT(decoded.sweeps[2].time, 7200.0);
}

TEST(Reported, LockStateIsShownAndHostTimeCanBeChosen) {
  Stream stream = Sensor{Model::vlp16, false, 10.0, 200.0, 900.0, 1.7e9}.send(20);
  stream.insert(stream.begin(), position_packet(kRmc, PpsState::synchronizing));
  EXPECT_EQ(decode(stream).status.pps, PpsState::synchronizing);
  EXPECT_NEAR(decode(stream, on(Clock::sensor)).start(), kRmcHour + 900.0, 1e-6);
  EXPECT_NEAR(decode(stream, on(Clock::host)).start(), 1.7e9, 1e-6);
  EXPECT_NEAR(decode(stream).start(), 1.7e9, 1e-6);
}

TEST(Reported, ARestrictedViewGivesOneUnsmearedSweepATurn) {
  Sensor sensor{Model::vlp16, false, 10.0, 0.0, 0.0};
  sensor.view = 90.0;
  const Decoded decoded = decode(sensor.send(300));
  EXPECT_EQ(decoded.faults(), 0U);
  ASSERT_EQ(decoded.sweeps.size(), 16U);
  for (const Sweep& sweep : decoded.sweeps) {
    for (const ScanPoint& point : sweep.scan) {
      ASSERT_LT(azimuth_of(point), 90.4);
      ASSERT_NEAR(std::remainder(azimuth_of(point) - sensor.azimuth_at(sweep.time + point.time), 360.0), 0.0,
                  0.5);
    }
  }
}

TEST(Reported, TheCutFallsInsideThePacket) {
  DecoderOptions options;
  options.cut_azimuth = 90.0 * kRad;
  const Decoded decoded = decode(Sensor{}.send(400), options);
  ASSERT_EQ(decoded.sweeps.size(), 7U);
  for (std::size_t i = 1; i < 7; ++i) EXPECT_NEAR(azimuth_of(decoded.sweeps[i].scan[0]), 270.2, 0.201);
}

TEST(Reported, EveryPointIsInExactlyOneSweep) {
  const Stream stream = Sensor{}.send(240);
  for (const double cut : {0.0, 1e-4, -1e-4, 1.0, -3.0, 360 * kRad, 100.0}) {
    DecoderOptions options;
    options.cut_azimuth = cut;
    const Decoded decoded = decode(stream, options);
    EXPECT_EQ(decoded.points(), 240U * 384);
    double last = 0.0;
    for (const Sweep& sweep : decoded.sweeps) {
      EXPECT_EQ(sweep.complete, &sweep != &decoded.sweeps.front() && &sweep != &decoded.sweeps.back());
      EXPECT_GT(sweep.time + sweep.scan[0].time, last);
      last = sweep.time + sweep.scan.points.back().time;
    }
  }
}

TEST(Reported, DualBlocksArePairedAndEqualEchoesMerged) {
  Sensor sensor{Model::vlp16, true};
  sensor.count = [](int block, int slot) {
    const std::array<int, 4> last{5000, 9000, 0, 5000};
    const std::array<int, 4> strongest{5000, 5000, 5000, 0};
    return (block % 2 == 0 ? last : strongest)[slot % 4];
  };
  const Decoded decoded = decode(sensor.send(320));
  EXPECT_EQ(decoded.points(), 320U * 6 * 40);
  EXPECT_NEAR(decoded.sweeps.at(1).duration, 0.1, 2e-4);
  for (const ScanPoint& point : decoded.sweeps[1].scan)
    ASSERT_NEAR(range_of(point), point.echo == 1 ? 18 : 10, 0.01);
}

TEST(Reported, NoPacketRateIsAssumed) {
  for (const double pace : {0.6, 1.0, 1.2}) {
    Sensor sensor{Model::hdl64e, false, 15.0};
    sensor.pace = pace;
    const Decoded decoded = decode(sensor.send(900), with(unit_calibration()));
    EXPECT_EQ(decoded.faults(), 0U);
    EXPECT_NEAR(decoded.sweeps.at(1).duration, 1 / 15.0, 1e-4);
  }
}

TEST(Reported, Vlp16OffsetsApplyAlthoughTheFileLacksThem) {
  Calibration flat = built_in_calibration(Model::vlp16);
  for (Laser& laser : flat.lasers) laser.vertical_offset = 0.0;
  EXPECT_NEAR(decode(Sensor{}.send(1), with(flat)).first().z, 0.0112 - 10 * std::sin(15 * kRad), 1e-5);
}

TEST(Reported, Vlp16TimingKeepsItsFractions) {
  const Decoded decoded = decode(Sensor{}.send(1));
  EXPECT_NEAR(decoded.first(1).time - decoded.first().time, 2.304e-6, 1e-9);
  EXPECT_NEAR(decoded.first(48).time - decoded.first().time, 165.888e-6, 1e-9);
}

TEST(Reported, AForeignFrameDoesNotEndTheStream) {
  Stream stream = Sensor{}.send(20);
  for (const std::size_t size : {0, 60, 512, 1206, 9000}) {
    stream.insert(stream.begin() + 10, {std::vector<std::uint8_t>(size, 0x55), std::nullopt});
  }
  const Decoded decoded = decode(stream);
  EXPECT_EQ(decoded.status.foreign_packets, 5U);
  EXPECT_EQ(decoded.points(), 20U * 384);
}

}  // namespace
}  // namespace waymark::velodyne::streams
