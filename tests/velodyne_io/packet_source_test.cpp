#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <waymark/velodyne_io/capture_file.hpp>
#include <waymark/velodyne_io/udp_receiver.hpp>

#include "pcap_bytes.hpp"
#include "support/matchers.hpp"
#include "support/scratch.hpp"

namespace waymark::test {
namespace {

using velodyne::CaptureReader;

/// The last byte of each packet.
std::string marks_of(CaptureReader& reader) {
  std::string marks;
  while (const auto packet = reader.next()) marks += static_cast<const char*>(packet->data)[packet->size - 1];
  return marks;
}

std::string data_frame(char mark, int host = 201, int port = 2368) {
  return on_ethernet(udp_over_ip(data_payload(mark), host, port));
}

TEST(CaptureReader, ReadsEveryContainerAndLink) {
  const Scratch scratch;
  const std::string ip = udp_over_ip(data_payload('a'));
  const std::string tagged = big(5, 2) + big(0x0800, 2) + ip;
  for (const std::string& bytes :
       {pcap_of({on_ethernet(ip)}), pcap_of({on_ethernet(ip)}, 1, true), pcapng_of({on_ethernet(ip)}),
        pcap_of({on_ethernet(ip) + "CRC!"}), pcap_of({on_ethernet(tagged, 0x8100)}),
        pcap_of({on_ethernet(big(7, 2) + big(0x8100, 2) + tagged, 0x88A8)}),
        pcap_of({std::string(14, 0) + big(0x0800, 2) + ip}, 113),
        pcap_of({big(0x0800, 2) + std::string(18, 0) + ip}, 276), pcap_of({little(2, 4) + ip}, 0),
        pcap_of({big(2, 4) + ip}, 108), pcap_of({ip}, 101), pcap_of({ip}, 228)}) {
    const auto file = scratch.write("capture", bytes);
    EXPECT_TRUE(velodyne::is_capture_file(file));
    CaptureReader reader(file);
    const velodyne::Packet packet = reader.next().value_or(velodyne::Packet{"", 0});
    EXPECT_EQ(std::string(static_cast<const char*>(packet.data), packet.size), data_payload('a'));
    EXPECT_NEAR(packet.host_time.value_or(0), 1000.25, 1e-9);
    EXPECT_FALSE(reader.next() || reader.counters().truncated);
  }
}

TEST(CaptureReader, SkipsForeignFramesAndTakesAWrongIpLength) {
  const Scratch scratch;
  std::string fragment = data_frame('x');
  fragment[14 + 6] = 0x20;
  CaptureReader reader(scratch.write(
      "a.pcap", pcap_of({data_frame('a'), on_ethernet("who has", 0x0806), "runt", fragment,
                         on_ethernet(udp_over_ip(std::string(1206, 'x'), 7)), data_frame('x').substr(0, 96),
                         on_ethernet(udp_over_ip(std::string(512, 'x'), 7, 8308)),
                         on_ethernet(udp_over_ip(std::string(512, 'p'), 201, 8308)), data_frame('b')})));
  EXPECT_EQ(marks_of(reader), "apb");
  EXPECT_EQ(reader.counters().foreign, 5U);
  EXPECT_EQ(reader.counters().clipped, 1U);
}

TEST(CaptureReader, KeepsWhatPrecedesACutRecord) {
  const Scratch scratch;
  const std::vector<std::string> frames = {data_frame('a'), data_frame('b')};
  for (const std::string& bytes :
       {pcap_of(frames), pcapng_of(frames), data_payload('a') + data_payload('b')}) {
    for (const std::size_t cut : {1, 600, 1205}) {
      CaptureReader reader(scratch.write("cut", bytes.substr(0, bytes.size() - cut)));
      EXPECT_EQ(marks_of(reader), "a");
      EXPECT_TRUE(reader.counters().truncated);
    }
  }
}

TEST(CaptureReader, ReportsDamageInTheMiddle) {
  const Scratch scratch;
  std::string bytes = pcap_of({data_frame('a'), data_frame('b'), data_frame('c')});
  bytes.replace(24 + 16 + 1248 + 8, 4, little(0x7FFFFFFF, 4));
  CaptureReader reader(scratch.write("a.pcap", bytes));
  EXPECT_TRUE(reader.next());
  EXPECT_THAT([&] { reader.next(); }, FailsWith("a.pcap: cannot read beyond frame 1"));
  EXPECT_FALSE(reader.next());
}

TEST(CaptureReader, NeverMixesSensors) {
  const Scratch scratch;
  const auto file = scratch.write("a.pcap", pcap_of({data_frame('a'), data_frame('b', 202),
                                                     data_frame('c', 202, 2369), data_frame('d')}));
  CaptureReader unsure(file);
  EXPECT_THAT([&] { marks_of(unsure); }, FailsWith("two sensors, 192.168.1.201:2368 and 192.168.1.202:2368"));
  EXPECT_EQ(marks_of(unsure), "d");
  EXPECT_EQ(unsure.counters().other_sensor, 2U);
  for (const auto& [sensor, marks] :
       {std::pair{"192.168.1.201", "ad"}, {"2369", "c"}, {"192.168.1.202:2368", "b"}}) {
    CaptureReader reader(file, {sensor});
    EXPECT_EQ(marks_of(reader), marks);
  }
  EXPECT_THAT([&] { return CaptureReader(file, {"front"}); }, FailsWith("by address, port or both"));
}

TEST(CaptureReader, RefusesWhatIsNoCapture) {
  const Scratch scratch;
  const auto open = [&](const std::string& bytes) {
    return [&, bytes] { return CaptureReader(scratch.write("file", bytes)); };
  };
  EXPECT_THAT(open(""), FailsWith("file: the file is empty"));
  EXPECT_THAT(open("x y z\n1 2 3\n"), FailsWith("no pcap"));
  EXPECT_THAT(open("\xFF\xFE" + std::string(3000, 'x')), FailsWith("no pcap"));
  EXPECT_THAT(open("\x1F\x8B"), FailsWith("gunzip"));
  EXPECT_THAT(open(pcap_of({}, 105)), FailsWith("link type 105"));
}

TEST(CaptureWriter, WritesAWholeFileOrNone) {
  const Scratch scratch;
  const std::string payload = data_payload('a');
  velodyne::CaptureWriter(scratch / "dropped.pcap").write({payload.data(), payload.size(), 1.0});
  EXPECT_TRUE(std::filesystem::is_empty(scratch.folder()));

  velodyne::CaptureWriter writer(scratch / "a.pcap");
  EXPECT_THAT([&] { writer.write({payload.data(), payload.size(), -1.0}); }, FailsWith("host_time"));
  writer.write({payload.data(), payload.size(), 1000.25});
  writer.close();
  EXPECT_THAT([&] { writer.close(); }, FailsWith("closed"));
  EXPECT_NEAR(CaptureReader(scratch / "a.pcap").next().value().host_time.value(), 1000.25, 1e-9);
  const std::string file = contents_of(scratch / "a.pcap");
  unsigned sum = 0;
  for (std::size_t i = 0; i < 20; ++i)
    sum += static_cast<std::uint8_t>(file[24 + 16 + 14 + i]) << (i % 2 ? 0 : 8);
  EXPECT_EQ(sum % 0xFFFF, 0U) << "the IP header's checksum";
}

void send_on_loopback(std::uint16_t port, const std::string& bytes) {
  const int sender = ::socket(AF_INET, SOCK_DGRAM, 0);
  sockaddr_in to{};
  to.sin_family = AF_INET;
  to.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  to.sin_port = htons(port);
  EXPECT_GT(::sendto(sender, bytes.data(), bytes.size(), 0, reinterpret_cast<sockaddr*>(&to), sizeof to), 0);
  ::close(sender);
}

TEST(UdpReceiver, ReceivesOnLoopbackAndTimesOut) {
  velodyne::UdpReceiverOptions options;
  options.address = "127.0.0.1";
  options.port = 0;
  velodyne::UdpReceiver receiver(options);
  EXPECT_FALSE(receiver.next(0.01));
  for (const std::string& bytes : {data_payload('x') + "more", data_payload('a'), std::string(512, 'p')})
    send_on_loopback(receiver.port(), bytes);
  const velodyne::Packet packet = receiver.next(30.0).value();
  EXPECT_EQ(std::string(static_cast<const char*>(packet.data), packet.size), data_payload('a'));
  EXPECT_TRUE(packet.host_time);
  EXPECT_EQ(receiver.next(30.0).value().size, 512U);
  EXPECT_FALSE(receiver.next(0.0));
  EXPECT_EQ(receiver.counters().foreign, 1U);
  EXPECT_THAT([&] { receiver.next(-1.0); }, FailsWith("timeout"));

  options.port = receiver.port();
  EXPECT_THAT([&] { return velodyne::UdpReceiver(options); }, FailsWith("cannot listen on 127.0.0.1:"));
}

}  // namespace
}  // namespace waymark::test
