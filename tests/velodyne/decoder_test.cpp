#include <gmock/gmock.h>

#include "streams.hpp"
#include "support/matchers.hpp"

namespace waymark::velodyne::streams {
namespace {

using test::FailsWith;

class EveryModel : public testing::TestWithParam<std::pair<Model, bool>> {};

TEST_P(EveryModel, IsDetectedAndFollowsTheManual) {
  Sensor sensor{GetParam().first, GetParam().second};
  const int per_firing = sensor.blocks_per_firing();
  const int banks = sensor.model == Model::hdl64e ? 2 : 1;
  sensor.count = [&](int block, int slot) { return 1000 + 450 * slot + block / per_firing; };
  const bool has_own = sensor.model == Model::hdl64e || sensor.model == Model::hdl64e_s1;
  const Calibration table = has_own ? unit_calibration() : built_in_calibration(sensor.model);
  const Decoded decoded = decode(sensor.send(40), has_own ? with(table) : DecoderOptions{});
  EXPECT_EQ(decoded.status.model, sensor.model);
  EXPECT_EQ(decoded.status.dual_return, sensor.dual);
  EXPECT_EQ(decoded.faults(), 0U);
  ASSERT_EQ(decoded.sweeps.size(), 1U);
  ASSERT_EQ(decoded.points(), sensor.dual ? 40U * 192 : 40U * 384);

  const Sweep& sweep = decoded.sweeps[0];
  for (int i = 0; i < static_cast<int>(sweep.scan.size()); ++i) {
    const int slot = i % 32;
    const int firing = i / 32 / banks;
    const int block = (firing * per_firing + i / 32 % banks) % 12;
    const Laser& laser = table.lasers[(slot + (sensor.is_lower(block) ? 32 : 0)) % table.lasers.size()];
    const double time = firing * sensor.firing_period() + sensor.slot_time(slot);
    const double range = sensor.count(block, slot) * table.range_unit.value_or(0.002);
    const auto [x, y, z] = manual_point(laser, range, sensor.azimuth_at(time));
    const ScanPoint& point = sweep.scan[i];
    // Azimuths are rounded to 0.01 degrees: half of that for the block's, and a share of it for the rate.
    const double rounding = 0.005 + 0.01 / (12.0 / per_firing - 1.0);
    ASSERT_LT(std::hypot(point.x - x, point.y - y, point.z - z), rounding * kRad * (range + 2.0)) << i;
    ASSERT_NEAR(point.time + sweep.duration / 2, time, 1.5e-6) << i;
    const auto is_below = [&](const Laser& other) { return other.elevation < laser.elevation; };
    ASSERT_EQ(point.ring, std::count_if(table.lasers.begin(), table.lasers.end(), is_below));
  }
}

INSTANTIATE_TEST_SUITE_P(Velodyne, EveryModel,
                         testing::Values(std::pair(Model::vlp16, false), std::pair(Model::vlp16, true),
                                         std::pair(Model::vlp16_hi_res, false),
                                         std::pair(Model::vlp32c, false), std::pair(Model::vlp32c, true),
                                         std::pair(Model::hdl32e, false), std::pair(Model::hdl32e, true),
                                         std::pair(Model::hdl64e_s1, false), std::pair(Model::hdl64e, false),
                                         std::pair(Model::hdl64e, true)));

Stream with_product(Stream stream, std::uint8_t product) {
  for (Datagram& datagram : stream) datagram.bytes[1205] = product;
  return stream;
}

TEST(Decoder, BelievesThePacketRateOverTheProductByte) {
  EXPECT_EQ(decode(with_product(Sensor{}.send(9), 0x21)).status.model, Model::vlp16);
  EXPECT_EQ(decode(with_product(Sensor{Model::hdl32e}.send(9), 0)).status.model, Model::hdl32e);
  EXPECT_THAT([] { decode(with_product(Sensor{Model::vlp32c}.send(9), 0x23)); },
              FailsWith("product id (35)"));
}

TEST(Decoder, TakesAForcedModel) {
  DecoderOptions options;
  options.model = Model::vlp16_hi_res;
  const Decoded decoded = decode(Sensor{}.send(1), options);
  EXPECT_NEAR(decoded.first().z, 0.0074 - 10 * std::sin(10 * kRad), 1e-5);
  EXPECT_THAT([&] { decode(Sensor{Model::hdl64e}.send(9), options); }, FailsWith("another sensor"));
}

TEST(Decoder, RefusesBadOptions) {
  DecoderOptions options;
  options.min_range = 5.0;
  options.max_range = 4.0;
  EXPECT_THAT([&] { Decoder decoder(options); }, FailsWith("max_range"));
  EXPECT_THAT([] { decode(Sensor{}.send(9), with(unit_calibration())); }, FailsWith("64 lasers"));
  EXPECT_THAT([] { Decoder decoder(with({})); }, FailsWith("has 0"));
}

TEST(Decoder, KeepsOnlyReturnsInRangeFromEnabledLasers) {
  Sensor sensor;
  sensor.count = [](int, int slot) { return 500 * slot; };
  EXPECT_EQ(decode(sensor.send(1)).points(), 12U * 31);
  DecoderOptions options = with(built_in_calibration(Model::vlp16));
  options.min_range = 2.0;
  options.max_range = 5.0;
  EXPECT_EQ(decode(sensor.send(1), options).points(), 12U * 4);
  Calibration table = built_in_calibration(Model::vlp16);
  table.lasers[3].enabled = false;
  EXPECT_EQ(decode(sensor.send(1), with(table)).points(), 12U * 29);
}

TEST(Decoder, CorrectsIntensity) {
  DecoderOptions options = with(unit_calibration());
  const Stream stream = Sensor{Model::hdl64e}.send(1);
  const Decoded decoded = decode(stream, options);
  for (std::size_t id = 0; id < 64; ++id) {
    const Laser laser = unit_calibration().lasers[id];
    const double term = std::pow(1 - laser.focal_distance / 131, 2) - std::pow(1 - 5000 / 65535.0, 2);
    EXPECT_NEAR(decoded.first(id).intensity,
                std::min(100 + 256 * laser.focal_slope * std::abs(term), laser.max_intensity), 1e-3);
  }
  options.correct_intensity = false;
  EXPECT_EQ(decode(stream, options).first(19).intensity, 100.0F);
}

TEST(Decoder, TakesTheSecondPairOfAnS3AsTheLastEcho) {
  Sensor sensor{Model::hdl64e, true};
  sensor.count = [](int block, int) { return block % 4 < 2 ? 5000 : 9000; };
  const Decoded decoded = decode(sensor.send(5), with(unit_calibration()));
  ASSERT_EQ(decoded.points(), 5U * 384);
  for (const ScanPoint& point : decoded.sweeps[0].scan) ASSERT_EQ(point.echo, range_of(point) > 15.0 ? 1 : 0);
}

TEST(Decoder, GivesBoundedSingleReturnSweepsWhileTheHeadRests) {
  const Decoded decoded = decode(Sensor{Model::hdl64e, false, 0.0}.send(2000), with(unit_calibration()));
  EXPECT_FALSE(decoded.status.dual_return);
  EXPECT_EQ(decoded.points(), 2000U * 384);
  ASSERT_EQ(decoded.sweeps.size(), 2U);
  EXPECT_FALSE(decoded.sweeps[0].complete);
}

TEST(Decoder, FillsTheUsersPoints) {
  struct Own {
    double x, y, z;
    std::uint8_t intensity;
    int ring;
    float time;
  };
  const Sweep sweep = decode(Sensor{}.send(2)).sweeps.at(0);
  std::vector<Own> own;
  std::vector<std::array<float, 3>> arrays;
  std::vector<float> heights;
  copy_points(sweep, own);
  copy_points(sweep, arrays);
  copy_points(sweep, heights, [](const ScanPoint& point) { return point.z; });
  ASSERT_EQ(own.size(), 768U);
  EXPECT_THAT(own[1], testing::FieldsAre(sweep.scan[1].x, sweep.scan[1].y, sweep.scan[1].z, 100, 8,
                                         sweep.scan[1].time));
  EXPECT_EQ(arrays.at(767)[1], sweep.scan[767].y);
  EXPECT_EQ(heights.at(5), sweep.scan[5].z);
}

TEST(Position, ReadsNmea) {
  const Position rmc = parse_position(position_packet(kRmc, PpsState::locked).packet()).value_or(Position{});
  EXPECT_EQ(rmc.nmea, kRmc);
  EXPECT_EQ(rmc.pps, PpsState::locked);
  EXPECT_DOUBLE_EQ(rmc.past_hour, 2466.5);
  EXPECT_EQ(rmc.utc, kRmcHour + 35 * 60 + 19);
  EXPECT_NEAR(rmc.longitude.value_or(0), 11 + 31 / 60.0, 1e-9);

  const auto read = [](const std::string& text) {
    return parse_position(position_packet(text, PpsState::absent).packet()).value_or(Position{});
  };
  const Position gga = read("$GPGGA,123519,4807.038,S,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*5A");
  EXPECT_NEAR(gga.latitude.value_or(0), -48.1173, 1e-9);
  EXPECT_FALSE(gga.utc);
  EXPECT_FALSE(read(std::string(kRmc).replace(8, 1, "3")).utc);
  EXPECT_EQ(read("").nmea, "");
}

}  // namespace
}  // namespace waymark::velodyne::streams
