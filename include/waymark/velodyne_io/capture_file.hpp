#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include <waymark/core/detail/pimpl.hpp>
#include <waymark/velodyne/packet.hpp>
#include <waymark/velodyne_io/source_counters.hpp>

namespace waymark::velodyne {

struct CaptureReaderOptions {
  /// Which of several sensors to read: its address, the port that it sends to, or both, as in
  /// "192.168.1.201", "2369" or "192.168.1.201:2369". Empty if there is only one.
  std::string sensor;
};

/// Reads one sensor's packets from a pcap or pcapng file, or from a raw dump of 1206-byte payloads. The
/// content says which it is, and it may come through a pipe. One packet is held in memory at a time.
class CaptureReader {
 public:
  /// Throws if the file cannot be read or is no capture.
  explicit CaptureReader(const std::filesystem::path& path, const CaptureReaderOptions& options = {});

  /// The next data or position packet, valid until the next call; nothing at the end. Throws once if a second
  /// sensor turns up that the options do not rule out; further calls go on with the first. Throws at damage,
  /// which ends the capture.
  std::optional<Packet> next();

  const SourceCounters& counters() const;

 private:
  struct State;
  detail::Pimpl<State> state_;
};

/// Writes packets to a pcap file, as a sensor with factory settings would send them over Ethernet.
/// The file appears when `close` succeeds, and not at all otherwise.
class CaptureWriter {
 public:
  explicit CaptureWriter(const std::filesystem::path& path);

  /// Throws unless it is a data or position packet with a host time from 0 to 2^31 s.
  void write(const Packet& packet);

  void close();

 private:
  struct State;
  detail::Pimpl<State> state_;
};

/// Whether `path` is a regular file that starts as a capture does.
bool is_capture_file(const std::filesystem::path& path);

}  // namespace waymark::velodyne
