#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <cmath>
#include <cstring>
#include <system_error>

#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/velodyne_io/udp_receiver.hpp>

#include "io/text.hpp"
#include "velodyne_io/frames.hpp"

namespace waymark::velodyne {
namespace {

template <class Clock>
double seconds_now() {
  return std::chrono::duration<double>(Clock::now().time_since_epoch()).count();
}

/// The kernel's stamp, which stays right however long the packet has waited to be read.
double arrival_time(msghdr& message) {
  const cmsghdr* control = CMSG_FIRSTHDR(&message);
  if (control == nullptr || control->cmsg_level != SOL_SOCKET || control->cmsg_type != SCM_TIMESTAMP)
    return seconds_now<std::chrono::system_clock>();
  timeval stamp{};
  std::memcpy(&stamp, CMSG_DATA(control), sizeof stamp);
  return static_cast<double>(stamp.tv_sec) + 1e-6 * static_cast<double>(stamp.tv_usec);
}

struct Arrival {
  frames::UdpPayload payload;
  double time = 0.0;
};

class UdpSocket {
 public:
  UdpSocket() = default;
  UdpSocket(const UdpSocket&) = delete;
  UdpSocket& operator=(const UdpSocket&) = delete;
  ~UdpSocket() {
    if (descriptor_ >= 0) ::close(descriptor_);
  }

  void listen(const std::string& address, std::uint16_t port) {
    // Room for about a second of an HDL-64E. The system may grant less.
    constexpr int kQueueBytes = 8 << 20;
    constexpr int kOn = 1;
    const auto host = frames::parse_address(address);
    if (!host) throw Error("UdpReceiverOptions: " + detail::in_quotes(address) + " is no IPv4 address");
    name_ = address + ":" + std::to_string(port);
    descriptor_ = ::socket(AF_INET, SOCK_DGRAM, 0);
    if (descriptor_ < 0) fail();
    ::fcntl(descriptor_, F_SETFD, FD_CLOEXEC);
    ::setsockopt(descriptor_, SOL_SOCKET, SO_RCVBUF, &kQueueBytes, sizeof kQueueBytes);
    ::setsockopt(descriptor_, SOL_SOCKET, SO_TIMESTAMP, &kOn, sizeof kOn);
    sockaddr_in local{};
    local.sin_family = AF_INET;
    local.sin_addr.s_addr = htonl(*host);
    local.sin_port = htons(port);
    socklen_t size = sizeof local;
    auto* generic = reinterpret_cast<sockaddr*>(&local);
    if (::bind(descriptor_, generic, size) != 0 || ::getsockname(descriptor_, generic, &size) != 0) fail();
    port_ = ntohs(local.sin_port);
  }

  /// A packet that is waiting, if there is one.
  std::optional<Arrival> take() {
    if (descriptor_ < 0) return std::nullopt;
    sockaddr_in from{};
    iovec space{buffer_.data(), buffer_.size()};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(timeval))> control{};
    msghdr message{};
    message.msg_name = &from;
    message.msg_namelen = sizeof from;
    message.msg_iov = &space;
    message.msg_iovlen = 1;
    message.msg_control = control.data();
    message.msg_controllen = control.size();
    const ssize_t size = ::recvmsg(descriptor_, &message, MSG_DONTWAIT);
    if (size < 0 && errno != EAGAIN && errno != EINTR) fail();
    if (size < 0) return std::nullopt;
    return Arrival{{{ntohl(from.sin_addr.s_addr), port_}, {buffer_.data(), static_cast<std::size_t>(size)}},
                   arrival_time(message)};
  }

  pollfd watch() const { return {descriptor_, POLLIN, 0}; }
  std::uint16_t port() const { return port_; }

  [[noreturn]] void fail() const {
    throw Error("cannot listen on " + name_ + ": " + std::generic_category().message(errno));
  }

 private:
  int descriptor_ = -1;
  std::uint16_t port_ = 0;
  std::string name_;
  std::array<char, kDataPacketSize + 1> buffer_{};  ///< a byte more, so that longer packets show as such
};

}  // namespace

struct UdpReceiver::State {
  explicit State(const UdpReceiverOptions& options) : filter(options.sensor) {
    data.listen(options.address, options.port);
    if (options.position_port && *options.position_port != data.port())
      position.listen(options.address, *options.position_port);
  }

  void wait(double seconds) const {
    constexpr double kLongestWait = 3600.0;  // s; keeps the milliseconds within an int
    std::array<pollfd, 2> sockets = {data.watch(), position.watch()};
    const auto milliseconds = static_cast<int>(std::ceil(1e3 * std::min(seconds, kLongestWait)));
    if (::poll(sockets.data(), sockets.size(), milliseconds) < 0 && errno != EINTR) data.fail();
  }

  frames::SensorFilter filter;
  SourceCounters counters;
  UdpSocket data;
  UdpSocket position;
};

UdpReceiver::UdpReceiver(const UdpReceiverOptions& options) : state_(detail::Pimpl<State>::make(options)) {}

std::optional<Packet> UdpReceiver::next(double timeout) {
  if (!(timeout >= 0.0))
    throw Error("UdpReceiver: the timeout must be at least 0, not " + detail::to_text(timeout));
  const double deadline = seconds_now<std::chrono::steady_clock>() + timeout;
  for (;;) {
    bool idle = true;
    // Position packets are rare, so that taking them first cannot starve the data.
    for (UdpSocket* socket : {&state_->position, &state_->data}) {
      const auto arrival = socket->take();
      if (!arrival) continue;
      if (state_->filter.admits(arrival->payload, state_->counters))
        return frames::as_packet(arrival->payload.bytes, arrival->time);
      idle = false;
    }
    const double left = deadline - seconds_now<std::chrono::steady_clock>();
    if (left <= 0.0) return std::nullopt;
    if (idle) state_->wait(left);
  }
}

std::uint16_t UdpReceiver::port() const { return state_->data.port(); }

const SourceCounters& UdpReceiver::counters() const { return state_->counters; }

}  // namespace waymark::velodyne
