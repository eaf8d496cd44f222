#pragma once

#include <optional>
#include <vector>

#include <waymark/velodyne/decoder.hpp>
#include <waymark/velodyne/detail/wire.hpp>

namespace waymark::velodyne::decoding {

/// Enough packets to see their period although one is lost or stray.
inline constexpr std::size_t kPacketsToIdentify = 4;

struct Identity {
  Model model = Model::vlp16;
  bool dual = false;
  bool stamped = true;                  ///< early HDL-64E firmware sends no time
  double pace = 1.0;                    ///< the packets' period over the manual's
  std::optional<std::uint8_t> product;  ///< the last byte, where all packets share it
};

/// Which sensor sent these first packets of a stream. Throws if that cannot be told.
Identity identify(const std::vector<const DataPacket*>& packets, Banks banks, const DecoderOptions& options);

}  // namespace waymark::velodyne::decoding
