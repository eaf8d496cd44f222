#include <array>
#include <cmath>
#include <cstdlib>
#include <vector>

#include <waymark/velodyne/decoder.hpp>

#include "fuzz.hpp"

namespace {

namespace velodyne = waymark::velodyne;

/// The input, a byte at a time, and zeros after its end.
struct Input {
  std::string_view rest;

  std::string_view take(std::size_t count) {
    const std::string_view taken = rest.substr(0, count);
    rest.remove_prefix(taken.size());
    return taken;
  }
  unsigned byte() { return rest.empty() ? 0U : static_cast<unsigned char>(take(1)[0]); }
  unsigned word() {
    const unsigned low = byte();
    return low | (byte() << 8U);
  }
};

velodyne::DecoderOptions options_from(Input& input) {
  velodyne::DecoderOptions options;
  if (const unsigned model = input.byte() % 16; model < 6)
    options.model = static_cast<velodyne::Model>(model);
  if (const unsigned table = input.byte() % 4; table > 0) {
    const velodyne::Laser laser{-0.1, 0.05, 1.4, 1.45, 1.43, 0.2, 0.026, 12.0, 1.4, 10.0, 240.0, true};
    options.calibration =
        velodyne::Calibration{std::vector<velodyne::Laser>(8U << table, laser), std::nullopt};
  }
  options.clock = static_cast<velodyne::Clock>(input.byte() % 3);
  options.cut_azimuth = 0.1 * input.byte();
  return options;
}

/// Makes well-formed packets from a few bytes each, which random bytes would hardly ever be.
class Head {
 public:
  velodyne::Packet next(Input& input, unsigned kind) {
    constexpr std::array<unsigned, 4> kLowerBlocks{0, 0, 0xAAA, 0x111};
    const unsigned run = 1U << (input.byte() % 3);
    const unsigned step = input.byte();
    const unsigned jump_at = input.byte();
    bytes_.fill(static_cast<std::uint8_t>(input.byte()));
    for (unsigned block = 0; block < 12; ++block) {
      if (block == jump_at) azimuth_ += input.word();
      if (block % run == 0) azimuth_ += step;
      put(100 * block, ((kLowerBlocks[kind % 4] >> block) & 1U) != 0 ? 0xDDFF : 0xEEFF, 2);
      put(100 * block + 2, azimuth_ % 36000, 2);
    }
    stamp_ += input.word() << ((kind & 4U) != 0 ? 16U : 0U);
    put(1200, stamp_, 4);
    put(1204, input.word(), 2);
    if ((kind & 8U) != 0) return {bytes_.data(), bytes_.size()};
    return {bytes_.data(), bytes_.size(), 1e-6 * stamp_ + 0.01 * input.byte()};
  }

 private:
  void put(unsigned offset, unsigned value, unsigned size) {
    for (unsigned i = 0; i < size; ++i) bytes_[offset + i] = static_cast<std::uint8_t>(value >> (8 * i));
  }

  std::array<std::uint8_t, velodyne::kDataPacketSize> bytes_{};
  unsigned azimuth_ = 0;
  unsigned stamp_ = 0;
};

void drain(velodyne::Decoder& decoder) {
  while (const velodyne::Sweep* sweep = decoder.next()) {
    for (const waymark::ScanPoint& point : sweep->scan) {
      if (!std::isfinite(point.x + point.y + point.z + point.intensity + point.time + sweep->time))
        std::abort();
    }
  }
}

}  // namespace

WAYMARK_FUZZ(bytes) {
  Input input{bytes};
  velodyne::Decoder decoder(options_from(input));
  Head head;
  while (!input.rest.empty()) {
    const unsigned kind = input.byte();
    if (kind < 224) {
      decoder.add(head.next(input, kind));
    } else if (kind < 240) {
      const std::string_view raw = input.take(velodyne::kDataPacketSize);
      decoder.add({raw.data(), raw.size()});
    } else {
      constexpr std::size_t kPositionFields = 198;
      std::vector<char> position(velodyne::kPositionPacketSize);
      input.take(input.byte()).copy(&position[kPositionFields], position.size() - kPositionFields);
      decoder.add({position.data(), position.size()});
    }
    drain(decoder);
  }
  decoder.finish();
  drain(decoder);
}
