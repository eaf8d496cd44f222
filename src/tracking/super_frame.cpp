#include <algorithm>
#include <cmath>

#include <waymark/core/detail/bytes.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/tracking/detail/checksum.hpp>
#include <waymark/tracking/super_frame.hpp>

namespace waymark {
namespace {

// The envelope is the same in every version: magic, version, size, body, checksum.
constexpr std::string_view kFrameMagic = "WMSF";
constexpr unsigned kFrameVersion = 1;
constexpr std::size_t kFrameSizeAt = 5;
constexpr std::size_t kFrameHeader = 9;
constexpr std::size_t kFrameChecksum = 4;

constexpr double kStepsPerMetre = 100.0;
constexpr double kStepsPerRadian = 1000.0;
constexpr double kConfidenceSteps = 100.0;
constexpr std::int64_t kMostSteps = 1'000'000'000'000;  // Far beyond the Earth, and far from overflow.

void append_varint(std::string& bytes, std::uint64_t value) {
  for (; value >= 0x80U; value >>= 7U) bytes.push_back(static_cast<char>(value | 0x80U));
  bytes.push_back(static_cast<char>(value));
}

void append_zigzag(std::string& bytes, std::int64_t value) {
  append_varint(bytes, static_cast<std::uint64_t>(value < 0 ? -2 * value - 1 : 2 * value));
}

/// `centre` is that of the object before, in steps, and becomes this one's.
void append_frame_object(std::string& bytes, const SuperFrameObject& object,
                         std::array<std::int64_t, 3>& centre) {
  const auto steps = [&](double value, double per_unit) -> std::int64_t {
    if (std::abs(value * per_unit) <= static_cast<double>(kMostSteps)) return std::llround(value * per_unit);
    throw Error("a super frame cannot hold the number " + detail::to_text(value) + " of object " +
                std::to_string(object.id));
  };
  const OrientedBox& box = object.box;
  append_varint(bytes, object.id);
  for (int axis = 0; axis < 3; ++axis) {
    const std::int64_t here = steps(box.centre[axis], kStepsPerMetre);
    append_zigzag(bytes, here - centre[axis]);
    centre[axis] = here;
  }
  append_zigzag(bytes, steps(box.yaw, kStepsPerRadian));
  for (const double value : {box.length, box.width, box.height, object.velocity.x(), object.velocity.y(),
                             object.position_sigma, object.velocity_sigma}) {
    append_zigzag(bytes, steps(value, kStepsPerMetre));
  }
  const std::int64_t percent = steps(std::clamp(object.confidence, 0.0, 1.0), kConfidenceSteps);
  append_varint(bytes, static_cast<std::uint64_t>(2 * percent + (object.moving ? 1 : 0)));
}

[[noreturn]] void refuse_frame(const std::string& why) { throw Error("the super frame is " + why); }

class FrameBody {
 public:
  explicit FrameBody(std::string_view bytes) : rest_(bytes) {}

  SuperFrame read() {
    SuperFrame frame;
    frame.time = detail::load_little<double>(take(sizeof(double)));
    if (!std::isfinite(frame.time)) refuse_frame("corrupt: its time is not finite");
    frame.sequence = varint();
    for (std::uint64_t left = varint(); left > 0; --left) frame.objects.push_back(object());
    if (!rest_.empty()) refuse_frame("corrupt: bytes follow its last object");
    return frame;
  }

 private:
  const char* take(std::size_t count) {
    if (rest_.size() < count) refuse_frame("corrupt: it is too short for its objects");
    const char* first = rest_.data();
    rest_.remove_prefix(count);
    return first;
  }

  std::uint64_t varint() {
    std::uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
      const std::uint64_t byte = static_cast<std::uint8_t>(*take(1));
      if (shift == 63 && byte > 1) break;
      value |= (byte & 0x7FU) << shift;
      if (byte < 0x80U) return value;
    }
    refuse_frame("corrupt: a number has more than 64 bits");
  }

  /// Whole numbers of this size add up exactly as doubles.
  double zigzag() {
    const std::uint64_t value = varint();
    const auto half = static_cast<double>(value >> 1U);
    return (value & 1U) != 0 ? -half - 1.0 : half;
  }

  SuperFrameObject object() {
    SuperFrameObject object;
    OrientedBox& box = object.box;
    object.id = varint();
    for (int axis = 0; axis < 3; ++axis) centre_[axis] += zigzag();
    box.centre = centre_ / kStepsPerMetre;
    box.yaw = zigzag() / kStepsPerRadian;
    for (double* value : {&box.length, &box.width, &box.height, &object.velocity.x(), &object.velocity.y(),
                          &object.position_sigma, &object.velocity_sigma}) {
      *value = zigzag() / kStepsPerMetre;
    }
    const std::uint64_t state = varint();
    object.confidence = static_cast<double>(state >> 1U) / kConfidenceSteps;
    object.moving = (state & 1U) != 0;
    if (object.confidence > 1.0) refuse_frame("corrupt: a confidence is above 1");
    return object;
  }

  std::string_view rest_;
  Vector3 centre_ = Vector3::Zero();
};

/// Decodes the message that `bytes` begin with, and takes it off them.
SuperFrame take_frame(std::string_view& bytes) {
  if (bytes.substr(0, kFrameMagic.size()) != kFrameMagic.substr(0, bytes.size())) {
    throw Error("not a super frame: it does not begin with \"WMSF\"");
  }
  if (bytes.size() < kFrameHeader) refuse_frame("truncated within its header");
  const std::size_t size = detail::load_little<std::uint32_t>(bytes.data() + kFrameSizeAt);
  if (size < kFrameHeader + kFrameChecksum) refuse_frame("corrupt: its size is too small");
  if (size > bytes.size()) {
    refuse_frame("truncated: it has " + std::to_string(bytes.size()) + " of " + std::to_string(size) +
                 " bytes");
  }
  const std::string_view checked = bytes.substr(0, size - kFrameChecksum);
  if (detail::crc32_of(checked) != detail::load_little<std::uint32_t>(bytes.data() + checked.size())) {
    refuse_frame("corrupt: its checksum is wrong");
  }
  const unsigned version = static_cast<std::uint8_t>(bytes[kFrameMagic.size()]);
  if (version == 0) refuse_frame("corrupt: its version is 0");
  if (version > kFrameVersion) {
    refuse_frame("of version " + std::to_string(version) +
                 ", and needs a newer waymark: this one reads up to " + std::to_string(kFrameVersion));
  }
  bytes.remove_prefix(size);
  return FrameBody(checked.substr(kFrameHeader)).read();
}

}  // namespace

std::string encode_super_frame(const SuperFrame& frame) {
  if (!std::isfinite(frame.time)) throw Error("the time of a super frame must be finite");
  std::string bytes(kFrameMagic);
  bytes.push_back(static_cast<char>(kFrameVersion));
  bytes.resize(kFrameHeader);
  detail::append_little(bytes, frame.time);
  append_varint(bytes, frame.sequence);
  append_varint(bytes, frame.objects.size());
  std::array<std::int64_t, 3> centre{};
  for (const SuperFrameObject& object : frame.objects) append_frame_object(bytes, object, centre);
  detail::store_little(bytes.data() + kFrameSizeAt,
                       static_cast<std::uint32_t>(bytes.size() + kFrameChecksum));
  detail::append_little(bytes, detail::crc32_of(bytes));
  return bytes;
}

SuperFrame decode_super_frame(std::string_view message) {
  SuperFrame frame = take_frame(message);
  if (!message.empty()) refuse_frame("followed by " + std::to_string(message.size()) + " more bytes");
  return frame;
}

std::vector<SuperFrame> decode_super_frames(std::string_view messages) {
  std::vector<SuperFrame> frames;
  const std::size_t size = messages.size();
  while (!messages.empty()) {
    const std::size_t offset = size - messages.size();
    try {
      frames.push_back(take_frame(messages));
    } catch (const Error& error) {
      throw Error("at byte " + std::to_string(offset) + ": " + error.what());
    }
  }
  return frames;
}

SuperFrameEncoder::SuperFrameEncoder(const SuperFrameEncoderOptions& options) : options_(options) {
  detail::OptionCheck("SuperFrameEncoderOptions")
      .at_least("period", options.period, 0.0)
      .between("min_confidence", options.min_confidence, 0.0, 1.0);
}

std::optional<std::string> SuperFrameEncoder::add(const TrackingResult& objects) {
  constexpr double kJitter = 0.01;  // s by which a scan may be early
  const double time = objects.time;
  const bool first = sequence_ == 0;
  if (!std::isfinite(time) || (!first && time <= last_time_)) {
    throw Error("SuperFrameEncoder: time must move forward, but the tracks at " + detail::to_text(time) +
                " s follow those at " + detail::to_text(last_time_) + " s");
  }
  if (!first && time < due_ - kJitter) {
    last_time_ = time;
    return std::nullopt;
  }
  SuperFrame frame{sequence_, time, {}};
  for (const Track& track : objects.tracks) {
    if (track.confidence < options_.min_confidence) continue;
    const auto variances = track.covariance.diagonal();
    frame.objects.push_back({track.id, track.box, track.velocity, std::sqrt(variances[0] + variances[1]),
                             std::sqrt(variances[3] + variances[4]), track.confidence, track.moving});
  }
  std::string message = encode_super_frame(frame);
  // Lateness does not add up, and a gap in the scans is not followed by a burst.
  due_ = (first || time >= due_ + options_.period - kJitter ? time : due_) + options_.period;
  last_time_ = time;
  ++sequence_;
  return message;
}

}  // namespace waymark
