#include <array>
#include <vector>

#include <benchmark/benchmark.h>

#include <waymark/core/detail/random.hpp>
#include <waymark/velodyne/decoder.hpp>

namespace waymark::bench {
namespace {

using Payload = std::array<std::uint8_t, velodyne::kDataPacketSize>;

void put_little(Payload& payload, int offset, long value, int size) {
  for (int i = 0; i < size; ++i) payload[offset + i] = static_cast<std::uint8_t>(value >> (8 * i));
}

/// A sensor at 600 rpm. A quarter of its shots, at random, get no return, and a tenth get two if it is dual.
class PacketMaker {
 public:
  PacketMaker(velodyne::Model model, bool dual, double firing_microseconds)
      : banks_(model == velodyne::Model::hdl64e ? 2 : 1),
        per_firing_(dual ? 2 * banks_ : banks_),
        period_(firing_microseconds) {
    detail::Random random(1);
    for (Payload& payload : payloads_) {
      for (int block = 0; block < 12; ++block) {
        put_little(payload, 100 * block, block % banks_ == 1 ? 0xDDFF : 0xEEFF, 2);
        for (int offset = 100 * block + 4; offset < 100 * (block + 1); offset += 3) {
          const auto echo = static_cast<long>(500 + random.below(30000) + (random.below(256) << 16U));
          put_little(payload, offset, random.below(4) == 0 ? 0 : echo, 3);
          if (block % per_firing_ >= banks_ && random.below(10) > 0) {
            std::copy_n(&payload[offset - 100 * banks_], 3, &payload[offset]);
          }
        }
      }
      put_little(payload, 1204, dual ? 0x2239 : 0x2237, 2);
    }
  }

  velodyne::Packet next() {
    Payload& payload = payloads_[sent_++ % payloads_.size()];
    put_little(payload, 1200, static_cast<long>(time_) % 3'600'000'000, 4);
    for (int block = 0; block < 12; ++block) {
      put_little(payload, 100 * block + 2, static_cast<long>(0.36 * time_) % 36000, 2);
      if ((block + 1) % per_firing_ == 0) time_ += period_;
    }
    return {payload.data(), payload.size(), 1e-6 * time_};
  }

 private:
  int banks_;
  int per_firing_;
  double period_;
  double time_ = 0.0;
  std::size_t sent_ = 0;
  std::vector<Payload> payloads_ = std::vector<Payload>(1000);
};

/// Counts the points that come out, with every correction on.
void velodyne_decode(benchmark::State& state, velodyne::Model model, bool dual, double firing_microseconds) {
  velodyne::DecoderOptions options;
  if (model == velodyne::Model::hdl64e) {
    const velodyne::Laser laser{-0.1, 0.05, 1.4, 1.45, 1.43, 0.2, 0.026, 12.0, 1.4, 10.0, 240.0, true};
    options.calibration = velodyne::Calibration{std::vector<velodyne::Laser>(64, laser), 0.002};
  }
  velodyne::Decoder decoder(options);
  PacketMaker maker(model, dual, firing_microseconds);
  std::size_t points = 0;
  const auto decode_packet = [&] {
    decoder.add(maker.next());
    while (const velodyne::Sweep* sweep = decoder.next()) points += sweep->scan.size();
  };
  while (points < 300'000) decode_packet();  // until the sweep's buffer has its full size
  points = 0;
  while (state.KeepRunning()) decode_packet();
  state.counters["points"] = {static_cast<double>(points), benchmark::Counter::kIsRate};
}
BENCHMARK_CAPTURE(velodyne_decode, vlp16, velodyne::Model::vlp16, false, 110.592);
BENCHMARK_CAPTURE(velodyne_decode, vlp16_dual, velodyne::Model::vlp16, true, 110.592);
BENCHMARK_CAPTURE(velodyne_decode, hdl64e, velodyne::Model::hdl64e, false, 48.0);
BENCHMARK_CAPTURE(velodyne_decode, hdl64e_dual, velodyne::Model::hdl64e, true, 57.6);

}  // namespace
}  // namespace waymark::bench
