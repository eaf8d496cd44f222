#include <gmock/gmock.h>

#include <waymark/velodyne/detail/status_bytes.hpp>

#include "streams.hpp"
#include "support/matchers.hpp"

namespace waymark::velodyne::streams {
namespace {

using test::FailsWith;

constexpr std::size_t kPacketsPerRound = 4160;

Datagram status_table(bool is_s2, std::uint8_t power_mode) {
  Datagram table{{'U', 'N', 'I', 'T', '#'}, std::nullopt};
  table.bytes.resize(1820);
  std::uint16_t crc = 0;
  for (std::uint8_t id = 0; id < 64; ++id) {
    const Laser l = unit_calibration().lasers[id];
    std::size_t offset = 7 + 28 * id;
    table.bytes[offset++] = id;
    for (const double value :
         {100 * l.elevation / kRad, 100 * l.rotation / kRad, 1e3 * l.distance, 1e3 * l.distance_x,
          1e3 * l.distance_y, 1e3 * l.vertical_offset, 1e3 * l.horizontal_offset, 1e3 * l.focal_distance,
          10 * l.focal_slope, l.min_intensity + 256 * l.max_intensity}) {
      table.put(offset, std::lround(value), 2);
      offset += 2;
    }
    crc = decoding::status_crc(crc, &table.bytes[offset - 20], 20);
  }
  table.bytes[1817] = power_mode;
  table.put(1818, is_s2 ? 1820 : crc, 2);
  return table;
}

/// An HDL-64E with one return in each block, which starts in the middle of its table.
Stream telling(const Datagram& table, std::size_t packets) {
  Sensor sensor{Model::hdl64e};
  sensor.count = [](int block, int slot) { return slot == block ? 5007 : 0; };
  Stream stream = sensor.send(packets);
  const std::array<std::uint8_t, 9> state{12, 1, 40, 29, 2, 24, 'A', 30, 0x47};
  for (std::size_t i = 0; i < packets; ++i) {
    const std::size_t place = (i + 1234) % 16;
    const std::size_t offset = (i + 1234) % kPacketsPerRound / 16 * 7 + place - 9;
    stream[i].bytes[1204] =
        place >= 9 && offset == 1817 && table.bytes[offset] != 0 ? 0xF8 : "HMSDNYGTV1234567"[place];
    stream[i].bytes[1205] = place < 9 ? state[place] : table.bytes[offset];
  }
  return stream;
}

TEST(StatusBytes, ChecksumMatchesTheManualsExamples) {
  const std::array<std::uint8_t, 7> bytes{0x06, 0x07, 0xF1, 0x0B, 0xF0, 0x24, 0x78};
  EXPECT_EQ(decoding::status_crc(0, bytes.data(), 2), 0x9411);
  EXPECT_EQ(decoding::status_crc(0, bytes.data() + 2, 5), 0x6328);
}

TEST(StatusBytes, GiveTheCalibrationInOneRoundAndLoseNoPacket) {
  for (const bool is_s2 : {false, true}) {
    const Stream stream = telling(status_table(is_s2, 0), kPacketsPerRound);
    const Decoded decoded = decode(stream);
    const Decoded expected = decode(stream, with(unit_calibration()));
    ASSERT_EQ(decoded.points(), 12 * kPacketsPerRound);
    for (std::size_t i = 0; i < 24; ++i) {
      EXPECT_NEAR(decoded.first(i).x, expected.first(i).x, 1e-5);
      EXPECT_NEAR(decoded.first(i).y, expected.first(i).y, 1e-5);
      EXPECT_NEAR(decoded.first(i).z, expected.first(i).z, 1e-5);
      EXPECT_NEAR(decoded.first(i).intensity, expected.first(i).intensity, 1e-3);
    }
  }
}

TEST(StatusBytes, MakeLossesGoodInTheNextRound) {
  Stream stream = telling(status_table(false, 0), 2 * kPacketsPerRound);
  for (const int index : {8000, 6000, 3000, 700}) stream.erase(stream.begin() + index);
  EXPECT_EQ(decode(stream).points(), 12 * stream.size());
}

TEST(StatusBytes, GiveTheHourAndThePowerMode) {
  const Decoded corrected = decode(telling(status_table(false, 0xA8), kPacketsPerRound), on(Clock::sensor));
  EXPECT_EQ(corrected.status.pps, PpsState::locked);
  EXPECT_NEAR(corrected.end(), 1709208000.0 + 100 + kPacketsPerRound * 288e-6, 1e-4);  // 2024-02-29 12:00 UTC
  EXPECT_EQ(corrected.first(5).intensity, 100.0F);
  const Decoded raw = decode(telling(status_table(false, 0xA0), kPacketsPerRound));
  EXPECT_GT(raw.first(5).intensity, 100.0F);
  EXPECT_NEAR(range_of(corrected.first()) - range_of(raw.first()), 0.014, 2e-4);
}

TEST(StatusBytes, WithoutASoundTableTheErrorSaysWhereToFindOne) {
  Datagram damaged = status_table(false, 0);
  damaged.bytes[40] ^= 1U;
  EXPECT_THAT([&] { decode(telling(damaged, 11 * kPacketsPerRound)); }, FailsWith("damaged"));
  EXPECT_THAT([] { decode(Sensor{Model::hdl64e}.send(3 * kPacketsPerRound)); }, FailsWith("do not carry"));
  EXPECT_THAT([] { decode(Sensor{Model::hdl64e}.send(50)); }, FailsWith("db.xml"));
  EXPECT_THAT([] { decode(Sensor{Model::hdl64e_s1}.send(50)); }, FailsWith("db.xml"));
}

}  // namespace
}  // namespace waymark::velodyne::streams
