#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <optional>
#include <string>
#include <vector>

#include <waymark/core/error.hpp>
#include <waymark/velodyne/decoder_options.hpp>
#include <waymark/velodyne/detail/wire.hpp>

namespace waymark::velodyne::decoding {

/// Enough packets to see their period although one is lost or stray.
inline constexpr std::size_t kPacketsToIdentify = 4;

struct Identity {
  Model model = Model::vlp16;
  bool dual = false;
  bool stamped = true;                  ///< early HDL-64E firmware sends no time
  double period_scale = 1.0;            ///< the packets' period over the manual's
  std::optional<std::uint8_t> product;  ///< the last byte, where all packets share it
};

/// Which sensor sent these first packets of a stream. Throws if that cannot be told.
WAYMARK_API Identity identify(const std::vector<const DataPacket*>& packets, Banks banks,
                              const DecoderOptions& options);

}  // namespace waymark::velodyne::decoding

#if WAYMARK_DEFINES(velodyne)
namespace waymark::velodyne::decoding {

/// s; the least time between any two of the packets, or 0 if all their stamps are equal.
inline double least_period(const std::vector<const DataPacket*>& packets) {
  std::int64_t least = 0;
  for (const DataPacket* a : packets) {
    for (const DataPacket* b : packets) {
      const std::int64_t step = b->stamp() - a->stamp();
      if (step > 0 && (least == 0 || step < least)) least = step;
    }
  }
  return 1e-6 * static_cast<double>(least);
}

/// Whether packets of this model can be `period` apart, with or without others lost between them.
inline bool fits_period(Model model, bool dual, double period) {
  constexpr double kStampRounding = 3e-6;  // s: stamps are whole microseconds
  const double own = schedule_of(model, dual).packet_period();
  return period > own / 2 && std::abs(std::remainder(period, own)) < kStampRounding;
}

inline std::optional<Model> model_of_product(std::uint8_t product) {
  switch (product) {
    case 0x21:
      return Model::hdl32e;
    case 0x22:
      return Model::vlp16;
    case 0x24:
      return Model::vlp16_hi_res;
    case 0x28:
      return Model::vlp32c;
    default:
      return std::nullopt;
  }
}

/// The product byte is trusted unless the period says otherwise: early VLP-16 claim to be an HDL-32E, and
/// early HDL-32E send status there.
inline Model single_bank_model(std::uint8_t product, bool dual, double period, bool has_calibration) {
  const std::optional<Model> claimed = model_of_product(product);
  if (claimed && fits_period(*claimed, dual, period)) return *claimed;
  if (fits_period(Model::hdl32e, dual, period)) return Model::hdl32e;
  if (fits_period(Model::vlp16, dual, period)) return Model::vlp16;
  if (claimed) return *claimed;
  // A VLP-32A or B has the timing of a VLP-32C, and other beams.
  if (has_calibration && fits_period(Model::vlp32c, dual, period)) return Model::vlp32c;
  throw Error(
      "neither the packets' product id (" + std::to_string(product) +
      ") nor their rate is that of a supported Velodyne sensor; name the model, or give a calibration");
}

/// Early HDL-64E firmware sends its temperature where later firmware sends the stamp.
inline bool ends_in_temperature(const DataPacket* packet) {
  return std::memcmp(&packet->bytes[1202], "DegC", 4) == 0;
}

Identity identify(const std::vector<const DataPacket*>& packets, Banks banks, const DecoderOptions& options) {
  const double period = least_period(packets);
  const std::uint8_t product = packets.front()->product_or_status_value();
  Identity identity;
  identity.dual = is_dual(*packets.front(), banks).value_or(fits_period(Model::hdl64e, true, period));
  identity.stamped = period > 0.0 || (packets.size() == 1 && banks != Banks::one_in_four);
  if (banks == Banks::one) {
    identity.model = options.model
                         ? *options.model
                         : single_bank_model(product, identity.dual, period, options.calibration.has_value());
    const auto shares = [&](const DataPacket* packet) {
      return packet->product_or_status_value() == product;
    };
    if (model_of_product(product) && std::all_of(packets.begin(), packets.end(), shares))
      identity.product = product;
    return identity;
  }
  identity.model = banks == Banks::alternating ? Model::hdl64e : Model::hdl64e_s1;
  if (std::any_of(packets.begin(), packets.end(), ends_in_temperature)) identity.stamped = false;
  // The manuals and other decoders disagree on an HDL-64E's rate in some modes, so the stamps decide.
  constexpr double kMinScale = 0.4, kMaxScale = 1.6;  // a lost packet would give 2 or more
  const double period_scale = period / schedule_of(identity.model, identity.dual).packet_period();
  if (identity.stamped && period_scale > kMinScale && period_scale < kMaxScale &&
      !fits_period(identity.model, identity.dual, period)) {
    identity.period_scale = period_scale;
  }
  return identity;
}

}  // namespace waymark::velodyne::decoding
#endif
