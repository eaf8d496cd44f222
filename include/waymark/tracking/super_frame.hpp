#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <waymark/tracking/track.hpp>

namespace waymark {

/// What other vehicles are told of a track. A message rounds lengths to 1 cm and speeds to 1 cm/s.
struct SuperFrameObject {
  std::uint64_t id = 0;
  OrientedBox box;                     ///< in the world, as in Track
  Vector2 velocity = Vector2::Zero();  ///< m/s
  double position_sigma = 0.0;         ///< m: the root of the summed variances of x and y
  double velocity_sigma = 0.0;         ///< m/s: likewise
  double confidence = 0.0;             ///< 0 to 1
  bool moving = false;
};

/// The confident objects at one time.
struct SuperFrame {
  std::uint64_t sequence = 0;  ///< counts a sender's messages from 0, so that a gap shows a loss
  double time = 0.0;           ///< s
  std::vector<SuperFrameObject> objects;
};

/// The bytes of one message, as docs/occupancy.md describes them. Throws if a number is not finite or absurd.
std::string encode_super_frame(const SuperFrame& frame);

/// Throws unless the bytes are exactly one whole, undamaged message of a known version.
SuperFrame decode_super_frame(std::string_view message);

/// The same for any number of messages, one after the other.
std::vector<SuperFrame> decode_super_frames(std::string_view messages);

struct SuperFrameEncoderOptions {
  double period = 0.5;          ///< s of scan time between messages; 0 for one at every scan
  double min_confidence = 0.8;  ///< 0 to 1: other tracks are left out
};

/// Turns a tracker's results into messages at a steady rate.
class SuperFrameEncoder {
 public:
  explicit SuperFrameEncoder(const SuperFrameEncoderOptions& options = {});

  /// The message, if one is due. The first call gives one. Throws if time does not move forward.
  std::optional<std::string> add(const TrackingResult& objects);

 private:
  SuperFrameEncoderOptions options_;
  std::uint64_t sequence_ = 0;
  double last_time_ = 0.0;
  double due_ = 0.0;
};

}  // namespace waymark
