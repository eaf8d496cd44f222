#pragma once

#include <cstdint>

#include <waymark/core/detail/random.hpp>

namespace waymark::simulation {

using waymark::detail::Random;

/// Each use of random numbers has its own stream, so that changing one option leaves the rest as it was.
enum class Stream : std::uint8_t {
  road,
  town,
  removal,
  parking,
  traffic,
  lane,
  sweep,
  odometry,
  gnss,
  survey,
  imu
};

/// A generator whose seed is a hash of all four arguments.
inline Random random_stream(std::uint64_t seed, Stream stream, std::uint64_t pass = 0,
                            std::uint64_t index = 0) {
  std::uint64_t state = Random(seed).bits();
  for (const std::uint64_t word : {static_cast<std::uint64_t>(stream), pass, index}) {
    state = Random(state ^ word).bits();
  }
  return Random(state);
}

}  // namespace waymark::simulation
