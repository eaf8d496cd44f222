#include <gmock/gmock.h>

#include "streams.hpp"

namespace waymark::velodyne::streams {
namespace {

constexpr double kPuckPeriod = 1327.104e-6;

TEST(Sequence, CountsLostPackets) {
  for (const Model model : {Model::vlp16, Model::hdl64e_s1}) {
    Stream stream = Sensor{model}.send(600);
    stream.erase(stream.begin() + 400, stream.begin() + 407);
    stream.erase(stream.begin() + 30);
    const Decoded decoded =
        decode(stream, model == Model::vlp16 ? DecoderOptions{} : with(unit_calibration()));
    EXPECT_EQ(decoded.status.lost_packets, 8U);
    EXPECT_EQ(decoded.sweeps[0].lost_packets, 1U);
    EXPECT_EQ(decoded.points(), 592U * 384);
  }
}

TEST(Sequence, DoesNotJoinTurnsAcrossTheLossOfAWholeOne) {
  Stream stream = Sensor{Model::vlp16, false, 1 / (75 * kPuckPeriod)}.send(320);
  stream.erase(stream.begin() + 100, stream.begin() + 175);
  const Decoded decoded = decode(stream);
  EXPECT_EQ(decoded.status.lost_packets, 75U);
  ASSERT_EQ(decoded.sweeps.size(), 5U);
  for (std::size_t i = 0; i < 5; ++i) EXPECT_EQ(decoded.sweeps[i].complete, i == 3);
}

TEST(Sequence, SkipsRepeatsAndMendsSwaps) {
  const Stream clean = Sensor{}.send(100);
  Stream stream = clean;
  std::swap(stream[70], stream[71]);
  stream.insert(stream.begin() + 60, clean[20]);
  stream.insert(stream.begin() + 10, clean[9]);
  const Decoded decoded = decode(stream);
  EXPECT_EQ(decoded.status.repeated_packets, 2U);
  EXPECT_EQ(decoded.faults(), 2U);
  EXPECT_EQ(decoded.points(), 100U * 384);
}

TEST(Sequence, SkipsPacketsOfOtherSensors) {
  Stream stream = Sensor{}.send(50);
  stream.insert(stream.begin() + 40, Sensor{Model::hdl32e}.send(1)[0]);
  stream.insert(stream.begin() + 30, Sensor{Model::hdl64e}.send(1)[0]);
  stream.insert(stream.begin() + 20, Sensor{Model::vlp16, false, 10.0, 90.0, 700.0}.send(1)[0]);
  const Decoded decoded = decode(stream);
  EXPECT_EQ(decoded.status.foreign_packets, 3U);
  EXPECT_EQ(decoded.points(), 50U * 384);
}

TEST(Sequence, TakesAGapThatComesEveryTurnForABlindSector) {
  Stream stream;
  const Stream all = Sensor{Model::hdl64e, false, 20.0, 0.0}.send(700);
  std::copy_if(all.begin(), all.end(), std::back_inserter(stream),
               [](const Datagram& datagram) { return datagram.bytes[3] * 256 < 9000; });
  EXPECT_EQ(decode(stream, with(unit_calibration())).faults(), 0U);
}

TEST(Sequence, CountsOnlyTheVisiblePartOfALossAcrossABlindSector) {
  Sensor sensor;
  sensor.view = 100.0;
  Stream stream = sensor.send(100);
  stream.erase(stream.begin() + 58, stream.begin() + 68);
  EXPECT_EQ(decode(stream).status.lost_packets, 10U);
}

Stream with_clock_set(double first_stamp, std::optional<double> host_time) {
  Stream stream = Sensor{Model::vlp16, false, 10.0, 200.0, 100.0, host_time}.send(200);
  const Stream later = Sensor{Model::vlp16, false, 10.0, 200.0, first_stamp, host_time}.send(200);
  std::copy(later.begin() + 100, later.end(), stream.begin() + 100);
  return stream;
}

TEST(Time, StaysSmoothWhenTheSensorsClockIsSet) {
  for (const double stamp : {40.0, 99.99, 100.03, 1500.0}) {
    const Decoded decoded = decode(with_clock_set(stamp, 1.7e9));
    EXPECT_EQ(decoded.faults(), 0U) << stamp;
    EXPECT_TRUE(decoded.sweeps.at(1).complete);
    EXPECT_NEAR(decoded.end(), 1.7e9 + 200 * kPuckPeriod, 1e-4);
    const Decoded by_sensor = decode(with_clock_set(stamp, std::nullopt), on(Clock::sensor));
    EXPECT_FALSE(by_sensor.sweeps.at(1).complete);
    EXPECT_NEAR(by_sensor.end(), stamp + 200 * kPuckPeriod, 1e-4);
  }
}

TEST(Time, FollowsTheHostAcrossARestartOfTheSensor) {
  Stream stream = Sensor{Model::vlp16, false, 10.0, 200.0, 100.0, 1.7e9}.send(50);
  for (const Datagram& datagram : Sensor{Model::vlp16, false, 10.0, 10.0, 900.0, 1.7e9 + 30}.send(50))
    stream.push_back(datagram);
  EXPECT_NEAR(decode(stream).end(), 1.7e9 + 30 + 50 * kPuckPeriod, 1e-4);
}

TEST(Time, FollowsAHostClockThatIsSetButNotAQueue) {
  for (const double step : {-30.0, -0.15, 0.15, 30.0}) {
    Stream stream = Sensor{}.send(300);
    for (int i = 0; i < 300; ++i) stream[i].host_time = 1.7e9 + i * kPuckPeriod + (i < 100 ? 0.0 : step);
    EXPECT_NEAR(decode(stream).end(), 1.7e9 + 300 * kPuckPeriod + step, 1e-3) << step;
  }
  Stream queued = Sensor{}.send(300);
  for (int i = 0; i < 300; ++i) queued[i].host_time = 1.7e9 + (i < 100 ? i : 400) * kPuckPeriod;
  EXPECT_NEAR(decode(queued).end(), 1.7e9 + 300 * kPuckPeriod, 1e-3);
}

TEST(Time, LeavesOutTheHostsJitterAndFollowsItsDrift) {
  Stream stream = Sensor{}.send(3000);
  for (int i = 0; i < 3000; ++i)
    stream[i].host_time = 1.7e9 + 1.0001 * i * kPuckPeriod + (i % 9 == 4 ? 0.02 : 0.0);
  EXPECT_NEAR(decode(stream).end(), 1.7e9 + 1.0001 * 3000 * kPuckPeriod, 5e-5);
}

TEST(Time, ComesFromTheHostWithoutStamps) {
  const Stream stream = Sensor{Model::hdl64e_s1, false, 10.0, 200.0, 0.0, 1.4e9}.send(20);
  EXPECT_NEAR(decode(stream, with(unit_calibration())).start(), 1.4e9, 1e-6);
}

}  // namespace
}  // namespace waymark::velodyne::streams
