#include <string>

#include <waymark/core/detail/bytes.hpp>
#include <waymark/tracking/detail/checksum.hpp>
#include <waymark/tracking/super_frame.hpp>

#include "fuzz.hpp"

WAYMARK_FUZZ(bytes) {
  try {
    waymark::decode_super_frames(bytes);
  } catch (const waymark::Error&) {
    // Chance never finds a right checksum, so the input is also tried as the body of a sound envelope.
    std::string message = "WMSF\x01";
    waymark::detail::append_little(message, static_cast<std::uint32_t>(bytes.size() + 13));
    message += bytes;
    waymark::detail::append_little(message, waymark::detail::crc32_of(message));
    waymark::encode_super_frame(waymark::decode_super_frame(message));
  }
}
