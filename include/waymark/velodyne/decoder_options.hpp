#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>

#include <waymark/velodyne/calibration.hpp>
#include <waymark/velodyne/packet.hpp>

// What the Decoder of decoder.hpp takes and reports.
namespace waymark::velodyne {

/// Where a sweep's time comes from. Packets without a sensor's stamp (early HDL-64E) always take the host's,
/// and packets without a host time the sensor's.
enum class Clock : std::uint8_t {
  /// The sensor's ticks, started at the host's time and steered slowly after it: smooth, and near the host's
  /// clock whether or not the sensor has GPS.
  automatic,
  /// The sensor's time past the hour. The hour comes from GPS, else from the host, else it is 0.
  sensor,
  /// Each packet's host time, with the network's jitter.
  host,
};

struct DecoderOptions {
  std::optional<Model> model;              ///< detected if empty
  std::optional<Calibration> calibration;  ///< if empty, built in, or read from an HDL-64E's status bytes
  double cut_azimuth = 3.141592653589793;  ///< rad, counter-clockwise from x; where one sweep meets the next
  double min_range = 0.0;                  ///< m; an HDL-64E never gives less than 0.9 m
  double max_range = std::numeric_limits<double>::infinity();  ///< m
  Clock clock = Clock::automatic;
  bool correct_intensity = true;  ///< apply the calibration's focal term and limits
};

/// What the decoder has learnt about the stream.
struct DecoderStatus {
  std::optional<Model> model;  ///< empty until it is known
  bool dual_return = false;
  std::optional<Position> position;  ///< from the last position packet
  PpsState pps = PpsState::absent;   ///< from position packets, or an HDL-64E's status bytes
  std::size_t data_packets = 0;      ///< well formed, and not repeated
  std::size_t position_packets = 0;
  std::size_t lost_packets = 0;      ///< missing from the stream, judged by azimuth and time
  std::size_t repeated_packets = 0;  ///< skipped: seen before, or overtaken by later ones
  std::size_t foreign_packets = 0;   ///< skipped: damaged, or not from a sensor of this kind
  std::size_t dropped_packets = 0;   ///< given up while waiting for an HDL-64E's calibration
  std::size_t stray_stamps = 0;      ///< time stamps that did not fit their neighbours, and were replaced
};

}  // namespace waymark::velodyne
