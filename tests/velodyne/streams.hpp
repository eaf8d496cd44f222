#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include <waymark/velodyne/decoder.hpp>

// Packets and points as the manuals describe them, written apart from the decoder.
namespace waymark::velodyne::streams {

inline constexpr double kRad = 3.141592653589793 / 180.0;

struct Datagram {
  std::vector<std::uint8_t> bytes;
  std::optional<double> host_time;

  void put(std::size_t offset, std::int64_t value, int size) {
    for (int i = 0; i < size; ++i) bytes[offset + i] = static_cast<std::uint8_t>(value >> (8 * i));
  }
  Packet packet() const { return {bytes.data(), bytes.size(), host_time}; }
};
using Stream = std::vector<Datagram>;

struct Sensor {
  Model model = Model::vlp16;
  bool dual = false;
  double hertz = 10.0;
  double first_azimuth = 200.0;  ///< degrees, clockwise
  double first_stamp = 100.0;    ///< s
  std::optional<double> first_host_time = std::nullopt;
  double view = 360.0;  ///< degrees; it sends azimuths from 0 up to this
  double pace = 1.0;
  std::function<int(int block, int slot)> count = [](int, int) { return 5000; };

  int blocks_per_firing() const { return (model == Model::hdl64e ? 2 : 1) * (dual ? 2 : 1); }
  double firing_period() const {
    const std::array<double, 6> microseconds{110.592, 110.592, 55.296, 46.08, 32.0, dual ? 57.6 : 48.0};
    return 1e-6 * pace * microseconds[static_cast<int>(model)];
  }
  double slot_time(int slot) const {
    const int group = slot / 4;
    const int pair = slot / 2;
    const double s2 = 6.0 * group + std::array{0.0, 1.26, 2.46, 3.66}[slot % 4];
    const double s3 = 7.2 * group + std::array{0.0, 1.3, 2.5, 3.7}[slot % 4];
    const double puck = (slot < 16 ? 0.0 : 55.296) + 2.304 * (slot % 16);
    return 1e-6 *
           std::array{puck, puck, 2.304 * pair, 1.152 * slot, 0.0, dual ? s3 : s2}[static_cast<int>(model)];
  }
  bool is_lower(int block) const {
    return model == Model::hdl64e ? block % 2 == 1 : model == Model::hdl64e_s1 && block % 4 == 0;
  }
  double azimuth_at(double time) const { return std::fmod(first_azimuth + 360.0 * hertz * time, 360.0); }

  Stream send(std::size_t packets) const {
    Stream stream(packets, {std::vector<std::uint8_t>(kDataPacketSize), std::nullopt});
    int firing = -1;
    for (Datagram& datagram : stream) {
      for (int block = 0; block < 12; ++block) {
        if (block % blocks_per_firing() == 0) ++firing;
        while (azimuth_at(firing * firing_period()) > view) ++firing;
        if (block == 0) write_tail(datagram, firing * firing_period());
        datagram.put(100 * block, is_lower(block) ? 0xDDFF : 0xEEFF, 2);
        datagram.put(100 * block + 2, std::lround(100.0 * azimuth_at(firing * firing_period())) % 36000, 2);
        for (int slot = 0; slot < 32; ++slot)
          datagram.put(100 * block + 4 + 3 * slot, count(block, slot) + (100 << 16), 3);
      }
    }
    return stream;
  }

 private:
  void write_tail(Datagram& datagram, double time) const {
    if (first_host_time) datagram.host_time = *first_host_time + time;
    datagram.put(1200, std::llround(1e6 * (first_stamp + time)) % 3'600'000'000, 4);
    datagram.bytes[1204] = dual ? 0x39 : 0x37;
    datagram.bytes[1205] = std::array<std::uint8_t, 6>{0x22, 0x24, 0x28, 0x21, 0, 0}[static_cast<int>(model)];
    if (model == Model::hdl64e_s1) datagram.put(1200, 0x43676544204F, 6);  // 32.3 "DegC"
  }
};

/// Values like a factory's, which the status bytes can carry without rounding.
inline Calibration unit_calibration() {
  Calibration calibration;
  for (int id = 0; id < 64; ++id) {
    const double far = 1.2 + 0.005 * id;
    calibration.lasers.push_back({(2.0 - 0.4 * (id * 5 % 64)) * kRad, (id % 7 - 3) * 1.5 * kRad, far,
                                  far + 0.06, far + 0.03, 0.2 - 0.001 * id, id % 2 == 0 ? 0.026 : -0.026,
                                  8.0 + id % 5, 0.1 * (id % 20), 1.0 * (id % 30), 255.0 - id, true});
  }
  return calibration;
}

inline DecoderOptions with(const Calibration& calibration) {
  DecoderOptions options;
  options.calibration = calibration;
  return options;
}

inline DecoderOptions on(Clock clock) {
  DecoderOptions options;
  options.clock = clock;
  return options;
}

/// Appendix F of the HDL-64E S3's manual, turned into x forward and y left.
inline std::array<double, 3> manual_point(const Laser& laser, double range, double azimuth_degrees) {
  const double a = azimuth_degrees * kRad - laser.rotation;
  const double u = (range + laser.distance) * std::cos(laser.elevation);
  double cx = laser.distance;
  double cy = laser.distance;
  if (range <= 25.0 && laser.distance_x != 0.0) {
    cx = laser.distance_x + (cx - laser.distance_x) * (std::abs(u * std::sin(a)) - 2.40) / (25.04 - 2.40);
    cy = laser.distance_y + (cy - laser.distance_y) * (std::abs(u * std::cos(a)) - 1.93) / (25.04 - 1.93);
  }
  const double x =
      (range + cx) * std::cos(laser.elevation) * std::sin(a) - laser.horizontal_offset * std::cos(a);
  const double y =
      (range + cy) * std::cos(laser.elevation) * std::cos(a) + laser.horizontal_offset * std::sin(a);
  return {y, -x, (range + cy) * std::sin(laser.elevation) + laser.vertical_offset};
}

inline Datagram position_packet(const std::string& sentence, PpsState pps) {
  Datagram datagram{std::vector<std::uint8_t>(kPositionPacketSize), std::nullopt};
  datagram.put(198, 2'466'500'000, 4);
  datagram.put(202, static_cast<int>(pps), 1);
  const std::string line = sentence + "\r\n";
  std::copy(line.begin(), line.end(), datagram.bytes.begin() + 206);
  return datagram;
}

inline constexpr const char* kRmc = "$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A";
inline constexpr double kRmcHour = 764424000.0;  // 1994-03-23 12:00 UTC

struct Decoded {
  std::vector<Sweep> sweeps;
  DecoderStatus status;

  std::size_t points() const {
    std::size_t sum = 0;
    for (const Sweep& sweep : sweeps) sum += sweep.scan.size();
    return sum;
  }
  double start() const { return sweeps.at(0).time - sweeps.at(0).duration / 2; }
  double end() const { return sweeps.back().time + sweeps.back().duration / 2; }
  const ScanPoint& first(std::size_t index = 0) const { return sweeps.at(0).scan.points.at(index); }
  std::size_t faults() const {
    return status.lost_packets + status.repeated_packets + status.foreign_packets + status.stray_stamps;
  }
};

inline Decoded decode(const Stream& stream, const DecoderOptions& options = {}) {
  Decoded decoded;
  Decoder decoder(options);
  for (std::size_t i = 0; i <= stream.size(); ++i) {
    i < stream.size() ? decoder.add(stream[i].packet()) : decoder.finish();
    while (const Sweep* sweep = decoder.next()) decoded.sweeps.push_back(*sweep);
  }
  decoded.status = decoder.status();
  return decoded;
}

/// The first point of an HDL-64E that looks straight ahead.
inline ScanPoint shot_ahead(const Calibration& calibration, int count) {
  Sensor sensor{Model::hdl64e, false, 10.0, 0.0};
  sensor.count = [count](int, int) { return count; };
  return decode(sensor.send(1), with(calibration)).first();
}

/// Degrees, clockwise, from 0 to 360.
inline double azimuth_of(const ScanPoint& point) {
  return std::fmod(360.0 - std::atan2(point.y, point.x) / kRad, 360.0);
}
inline double range_of(const ScanPoint& point) { return std::hypot(point.x, point.y, point.z); }

}  // namespace waymark::velodyne::streams
