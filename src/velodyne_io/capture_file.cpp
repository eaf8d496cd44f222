#include <array>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <memory>

#include <pcap/pcap.h>
#include <unistd.h>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/io/output_file.hpp>
#include <waymark/velodyne_io/capture_file.hpp>

#include "io/file.hpp"
#include "velodyne_io/frames.hpp"

namespace waymark::velodyne {
namespace {

struct CloseHandle {
  void operator()(std::FILE* file) const { std::fclose(file); }
  void operator()(pcap_t* pcap) const { pcap_close(pcap); }
  void operator()(pcap_dumper_t* dumper) const { pcap_dump_close(dumper); }
};

template <class Resource>
using Handle = std::unique_ptr<Resource, CloseHandle>;

using PayloadBuffer = std::array<char, kDataPacketSize>;

constexpr const char* kNoCapture = "this is no pcap or pcapng file, nor a dump of 1206-byte Velodyne packets";

std::error_code last_error() { return {errno, std::generic_category()}; }

void check_stream(std::FILE* file) {
  if (std::ferror(file) != 0) throw Error("cannot read: " + last_error().message());
}

/// The next payload of a raw dump, or what is left of it.
std::string_view read_payload(std::FILE* file, PayloadBuffer& buffer) {
  return {buffer.data(), std::fread(buffer.data(), 1, buffer.size(), file)};
}

}  // namespace

struct CaptureReader::State {
  State(std::filesystem::path file, const CaptureReaderOptions& options)
      : path(std::move(file)), filter(options.sensor) {
    detail::naming_file(path, [&] { open(); });
    if (dump && !options.sensor.empty())
      throw Error(path.string() + ": a raw dump has no addresses by which to choose a sensor");
  }

  /// One byte tells the formats apart, and no more can be put back into a pipe.
  void open() {
    constexpr int kDumpStart = 0xFF;
    constexpr int kGzipStart = 0x1F;
    Handle<std::FILE> file(std::fopen(path.c_str(), "rbe"));
    if (!file) throw Error("cannot read: " + last_error().message());
    const int first = std::fgetc(file.get());
    check_stream(file.get());
    if (first == EOF) throw Error("the file is empty");
    if (first == kGzipStart) throw Error("the file seems compressed: unpack it with gunzip");
    std::ungetc(first, file.get());
    if (first == kDumpStart) {
      dump = std::move(file);
      pending = frames::is_data_packet(read_payload(dump.get(), buffer));
      if (!pending) throw Error(kNoCapture);
    } else {
      open_pcap(std::move(file));
    }
  }

  void open_pcap(Handle<std::FILE> file) {
    std::array<char, PCAP_ERRBUF_SIZE> cause{};
    std::FILE* stream = file.release();  // libpcap closes it, unless it fails here
    pcap.reset(pcap_fopen_offline_with_tstamp_precision(stream, PCAP_TSTAMP_PRECISION_NANO, cause.data()));
    if (!pcap) {
      std::fclose(stream);
      throw Error(std::string(kNoCapture) + " (" + cause.data() + ")");
    }
    link_type = pcap_datalink(pcap.get());
    if (!frames::is_known_link(link_type)) {
      throw Error("cannot read frames of link type " + std::to_string(link_type) +
                  ", only Ethernet, Linux cooked, loopback and raw IP");
    }
  }

  std::optional<Packet> next_of_dump() {
    while (!ended) {
      const std::string_view bytes = std::exchange(pending, false)
                                         ? std::string_view(buffer.data(), buffer.size())
                                         : read_payload(dump.get(), buffer);
      ended = bytes.size() < buffer.size();
      if (ended) {
        check_stream(dump.get());
        counters.truncated = !bytes.empty();
      } else if (filter.admits({{}, bytes}, counters)) {
        return frames::as_packet(bytes, std::nullopt);
      }
    }
    return std::nullopt;
  }

  std::optional<Packet> next_of_pcap() {
    while (!ended) {
      pcap_pkthdr* header = nullptr;
      const u_char* frame = nullptr;
      if (const int status = pcap_next_ex(pcap.get(), &header, &frame); status != 1) {
        end_pcap(status);
        break;
      }
      ++frames_read;
      const auto payload =
          frames::udp_payload(link_type, {reinterpret_cast<const char*>(frame), header->caplen});
      if (!payload) {
        ++counters.foreign;
      } else if (filter.admits(*payload, counters)) {
        const double time =
            static_cast<double>(header->ts.tv_sec) + 1e-9 * static_cast<double>(header->ts.tv_usec);
        return frames::as_packet(payload->bytes, time);
      }
    }
    return std::nullopt;
  }

  void end_pcap(int status) {
    ended = true;
    if (status == PCAP_ERROR_BREAK) return;
    counters.truncated = std::feof(pcap_file(pcap.get())) != 0;
    if (!counters.truncated)
      throw Error("cannot read beyond frame " + std::to_string(frames_read) + ": " + pcap_geterr(pcap.get()));
  }

  std::filesystem::path path;
  frames::SensorFilter filter;
  SourceCounters counters;
  bool ended = false;

  Handle<pcap_t> pcap;
  int link_type = 0;
  std::size_t frames_read = 0;

  Handle<std::FILE> dump;
  PayloadBuffer buffer{};
  bool pending = false;  ///< the buffer holds the first payload, by which the dump was recognized
};

CaptureReader::CaptureReader(const std::filesystem::path& path, const CaptureReaderOptions& options)
    : state_(detail::Pimpl<State>::make(path, options)) {}

std::optional<Packet> CaptureReader::next() {
  return detail::naming_file(state_->path,
                             [&] { return state_->dump ? state_->next_of_dump() : state_->next_of_pcap(); });
}

const SourceCounters& CaptureReader::counters() const { return state_->counters; }

struct CaptureWriter::State {
  explicit State(const std::filesystem::path& path) : output(path) {
    constexpr int kSnapLength = 65535;
    check_writable(path);
    const Handle<pcap_t> format(pcap_open_dead(DLT_EN10MB, kSnapLength));
    if (format) dumper.reset(pcap_dump_open(format.get(), output.path().c_str()));
    if (!dumper) detail::fail_to("write", output.target());
  }

  /// Throws if the file is closed, or if anything could not be written to it.
  void check() const {
    if (!dumper) throw Error("CaptureWriter: the file is closed");
    if (std::ferror(pcap_dump_file(dumper.get())) != 0) detail::fail_to("write", output.target());
  }

  StagedOutput output;
  Handle<pcap_dumper_t> dumper;
};

CaptureWriter::CaptureWriter(const std::filesystem::path& path) : state_(detail::Pimpl<State>::make(path)) {}

void CaptureWriter::write(const Packet& packet) {
  constexpr double kLastSecond = 2147483647.0;
  constexpr long long kMicroseconds = 1000000;
  state_->check();
  if (packet.data == nullptr || (packet.size != kDataPacketSize && packet.size != kPositionPacketSize))
    throw Error("CaptureWriter: a packet has 1206 or 512 bytes, not " + std::to_string(packet.size));
  if (!packet.host_time) throw Error("CaptureWriter: the packet has no host_time");
  detail::OptionCheck("CaptureWriter").between("host_time", *packet.host_time, 0.0, kLastSecond);
  const std::string frame = frames::ethernet_frame({static_cast<const char*>(packet.data), packet.size});
  const long long time = std::llround(*packet.host_time * kMicroseconds);
  pcap_pkthdr header{};
  header.ts.tv_sec = static_cast<time_t>(time / kMicroseconds);
  header.ts.tv_usec = static_cast<suseconds_t>(time % kMicroseconds);
  header.caplen = header.len = static_cast<bpf_u_int32>(frame.size());
  pcap_dump(reinterpret_cast<u_char*>(state_->dumper.get()), &header,
            reinterpret_cast<const u_char*>(frame.data()));
  state_->check();
}

void CaptureWriter::close() {
  state_->check();
  pcap_dumper_t* dumper = state_->dumper.get();
  if (pcap_dump_flush(dumper) != 0 || (::fsync(::fileno(pcap_dump_file(dumper))) != 0 && errno != EINVAL))
    detail::fail_to("write", state_->output.target());
  state_->dumper.reset();
  state_->output.commit();
}

bool is_capture_file(const std::filesystem::path& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return false;
  const Handle<std::FILE> file(std::fopen(path.c_str(), "rbe"));
  if (!file) return false;
  PayloadBuffer buffer{};
  const std::string_view start = read_payload(file.get(), buffer);
  // pcap with microseconds and nanoseconds in both byte orders, and pcapng.
  for (const char* magic :
       {"\xD4\xC3\xB2\xA1", "\xA1\xB2\xC3\xD4", "\x4D\x3C\xB2\xA1", "\xA1\xB2\x3C\x4D", "\n\r\r\n"}) {
    if (start.substr(0, 4) == magic) return true;
  }
  return frames::is_data_packet(start);
}

}  // namespace waymark::velodyne
