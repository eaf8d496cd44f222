#include <cmath>

#include <gmock/gmock.h>

#include <waymark/core/detail/bytes.hpp>
#include <waymark/tracking/detail/checksum.hpp>
#include <waymark/tracking/super_frame.hpp>

#include "support/matchers.hpp"

namespace waymark {
namespace {

// Written from the format's description by another program. It must decode for ever: never change it.
constexpr std::string_view kVersion1Message(
    "\x57\x4d\x53\x46\x01\x45\x00\x00\x00\x00\x00\x20\x18\x1e\xa0\xd3\x41\x03\x02\x07\xd8\x8a\xb7\x2b"
    "\xe4\xd8\xb7\x85\x04\x80\xb3\x01\xc5\x18\x84\x07\xe8\x02\xac\x02\x32\xdf\x12\x14\x3c\xbf\x01\xac"
    "\x02\xcf\x0f\xf4\x03\x27\x00\x78\x64\xde\x02\x00\x00\x0a\x10\xa0\x01\x36\xb6\x65\x4b",
    69);

/// The stored message with one byte changed, and the checksum put right.
std::string resealed(std::size_t at, char byte) {
  std::string message(kVersion1Message.substr(0, kVersion1Message.size() - 4));
  message[at] = byte;
  detail::append_little(message, detail::crc32_of(message));
  return message;
}

TEST(SuperFrame, DecodesVersion1) {
  const SuperFrame frame = decode_super_frame(kVersion1Message);
  EXPECT_EQ(frame.time, 1317042272.5);
  EXPECT_EQ(frame.sequence, 3U);
  ASSERT_EQ(frame.objects.size(), 2U);
  const SuperFrameObject& car = frame.objects[0];
  EXPECT_EQ(car.id, 7U);
  EXPECT_EQ(car.box.centre, Vector3(455400.12, 5425700.34, 114.56));
  EXPECT_EQ(car.box.yaw, -1.571);
  EXPECT_EQ(Vector3(car.box.length, car.box.width, car.box.height), Vector3(4.5, 1.8, 1.5));
  EXPECT_EQ(car.velocity, Vector2(0.25, -12.0));
  EXPECT_EQ(Vector3(car.position_sigma, car.velocity_sigma, car.confidence), Vector3(0.1, 0.3, 0.95));
  EXPECT_TRUE(car.moving);
  EXPECT_EQ(frame.objects[1].id, 300U);
  EXPECT_EQ(frame.objects[1].box.centre, Vector3(455390.12, 5425702.84, 114.36));
  EXPECT_FALSE(frame.objects[1].moving);
  EXPECT_EQ(encode_super_frame(frame), kVersion1Message);
}

TEST(SuperFrame, KeepsEveryObjectToACentimetreAtUtmCoordinates) {
  SuperFrame frame;
  frame.objects.resize(500);
  double phase = 0.0;
  for (SuperFrameObject& object : frame.objects) {
    object.id = ~std::uint64_t{0};
    object.box.centre = Vector3(833000.0, 9999000.0, -20.0) + std::sin(++phase) * Vector3(60.0, -50.0, 3.0);
  }
  const SuperFrame read = decode_super_frame(encode_super_frame(frame));
  ASSERT_EQ(read.objects.size(), frame.objects.size());
  for (std::size_t i = 0; i < read.objects.size(); ++i) {
    EXPECT_EQ(read.objects[i].id, frame.objects[i].id);
    EXPECT_LT((read.objects[i].box.centre - frame.objects[i].box.centre).norm(), 0.009);
  }
  frame.objects[3].velocity.x() = NAN;
  EXPECT_THAT([&] { encode_super_frame(frame); }, test::FailsWith("cannot hold"));
}

TEST(SuperFrame, NamesWhatIsWrongWithAMessage) {
  const std::string good(kVersion1Message);
  for (std::size_t i = 0; i < good.size(); ++i) {
    EXPECT_THAT([&] { decode_super_frame(good.substr(0, i)); }, test::FailsWith("truncated"));
    std::string damaged = good;
    damaged[i] ^= 4;
    EXPECT_THAT([&] { decode_super_frame(damaged); }, test::FailsWith(i > 8 ? "checksum" : "super frame"));
  }
  EXPECT_THAT([&] { decode_super_frame(resealed(4, 2)); }, test::FailsWith("version 2, and needs a newer"));
  EXPECT_THAT([&] { decode_super_frame(resealed(18, 100)); }, test::FailsWith("too short for its objects"));
  EXPECT_THAT([&] { decode_super_frame(good + good); }, test::FailsWith("more bytes"));
  EXPECT_EQ(decode_super_frames(good + good).size(), 2U);
  EXPECT_THAT([&] { decode_super_frames(good + "?"); },
              test::FailsWith("byte " + std::to_string(good.size())));
}

TEST(SuperFrameEncoder, SendsTheConfidentTracksOnTimeDespiteJitterAndGaps) {
  TrackingResult objects;
  objects.tracks.resize(2);
  objects.tracks[1].id = 9;
  objects.tracks[1].confidence = 0.9;
  SuperFrameEncoder encoder;
  std::vector<int> sent;
  for (int scan = 0; scan < 50; scan += scan == 12 ? 21 : 1) {
    objects.time = 1.7e9 + 0.1 * scan + 0.003 * std::cos(scan);
    const auto message = encoder.add(objects);
    if (!message) continue;
    const SuperFrame frame = decode_super_frame(*message);
    EXPECT_EQ(frame.sequence, sent.size());
    EXPECT_THAT(frame.objects, testing::ElementsAre(testing::Field(&SuperFrameObject::id, 9U)));
    sent.push_back(scan);
  }
  EXPECT_THAT(sent, testing::ElementsAre(0, 5, 10, 33, 38, 43, 48));
  EXPECT_THAT([&] { encoder.add(objects); }, test::FailsWith("time must move forward"));
  EXPECT_THAT([] { SuperFrameEncoder({-1.0, 0.5}); }, test::FailsWith("period"));
}

}  // namespace
}  // namespace waymark
