#pragma once

#include <cmath>
#include <cstddef>
#include <cstring>
#include <limits>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <waymark/core/detail/finite.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/velodyne/calibration.hpp>
#include <waymark/velodyne/decoder_options.hpp>
#include <waymark/velodyne/detail/identify.hpp>
#include <waymark/velodyne/detail/projector.hpp>
#include <waymark/velodyne/detail/sequencer.hpp>
#include <waymark/velodyne/detail/status_bytes.hpp>
#include <waymark/velodyne/detail/sweep_builder.hpp>
#include <waymark/velodyne/detail/timebase.hpp>
#include <waymark/velodyne/packet.hpp>
#include <waymark/velodyne/sweep.hpp>

namespace waymark::velodyne {

/// Turns one sensor's packets into sweeps. It does no I/O. Its options and status are in decoder_options.hpp.
///
///     while (receive(packet)) {
///       decoder.add(packet);
///       while (const Sweep* sweep = decoder.next()) use(*sweep);
///     }
///     decoder.finish();
///     while (const Sweep* sweep = decoder.next()) use(*sweep);
class Decoder {
 public:
  WAYMARK_API explicit Decoder(const DecoderOptions& options = {});

  /// Takes any datagram; one that is not a data or position packet is counted and skipped. Throws if the
  /// calibration does not fit the sensor, or if an HDL-64E has none and sends none.
  WAYMARK_API void add(const Packet& packet);

  /// The next sweep, valid until the next call of `next`, or null if it needs more packets. Call it until it
  /// gives null: several sweeps are ready at once when an HDL-64E's calibration has just arrived.
  WAYMARK_API const Sweep* next();

  /// Ends the stream, so that `next` also gives the unfinished sweep. Throws as `add` does.
  WAYMARK_API void finish();

  const DecoderStatus& status() const { return status_; }

  /// The calibration in use, or null while it is not known.
  const Calibration* calibration() const { return projector_ ? &calibration_ : nullptr; }

 private:
  using Arrival = decoding::Arrival;
  using Sequencer = decoding::Sequencer;
  using StatusBytes = decoding::StatusBytes;

  WAYMARK_API void add_non_data(const Packet& packet);
  WAYMARK_API void enqueue(const Packet& packet);
  WAYMARK_API void process_queue();
  WAYMARK_API void identify_sensor();
  WAYMARK_API void set_calibration(const Calibration& given);
  WAYMARK_API void place_packets(Sequencer& sequencer);
  WAYMARK_API void read_status(const Arrival& arrival);
  WAYMARK_API void await_calibration();
  WAYMARK_API void drop_front(std::size_t count);

  DecoderOptions options_;
  DecoderStatus status_;
  std::optional<decoding::Banks> banks_;
  bool saw_other_sensor_ = false;
  bool finished_ = false;
  decoding::Identity identity_;
  Calibration calibration_;
  std::optional<Sequencer> sequencer_;            ///< once the sensor is identified
  std::optional<decoding::Projector> projector_;  ///< once its calibration is known
  StatusBytes status_bytes_;
  decoding::Timebase timebase_;
  decoding::SweepBuilder builder_;
  std::vector<Arrival> queue_;  ///< `add` appends and places packets, and `next` projects them
  std::size_t placed_ = 0;      ///< packets at the front of the queue
  std::size_t projected_ = 0;   ///< of those
};

}  // namespace waymark::velodyne

#if WAYMARK_DEFINES(velodyne)
namespace waymark::velodyne::decoding {

inline const DecoderOptions& checked(const DecoderOptions& options) {
  const double max_range =
      detail::is_unlimited(options.max_range) ? std::numeric_limits<double>::max() : options.max_range;
  detail::OptionCheck("DecoderOptions")
      .finite("cut_azimuth", options.cut_azimuth)
      .at_least("min_range", options.min_range, 0.0)
      .at_least("max_range", max_range, options.min_range);
  if (options.calibration) validate(*options.calibration);
  return options;
}

[[noreturn]] inline void throw_no_calibration(const std::string& reason) {
  throw Error(
      "an HDL-64E needs the calibration of that very unit, and " + reason +
      ". Give its db.xml, which is on the CD or USB stick that came with the sensor and which the maker "
      "has by serial number, or the YAML file of its ROS driver");
}

/// Checks that the calibration is for this model, and adds what files leave out.
inline Calibration completed(Calibration calibration, Model model) {
  std::vector<Laser>& lasers = calibration.lasers;
  if (lasers.size() != laser_count(model)) {
    throw Error("the calibration has " + std::to_string(lasers.size()) + " lasers, but the sensor (" +
                to_string(model) + ") has " + std::to_string(laser_count(model)));
  }
  if (!calibration.range_unit) calibration.range_unit = range_unit_of(model);
  const auto has_offset = [](const Laser& laser) { return laser.vertical_offset != 0.0; };
  if (!is_hdl64e(model) && std::none_of(lasers.begin(), lasers.end(), has_offset)) {
    const Calibration standard = built_in_calibration(model);
    for (std::size_t id = 0; id < lasers.size(); ++id)
      lasers[id].vertical_offset = standard.lasers[id].vertical_offset;
  }
  return calibration;
}

}  // namespace waymark::velodyne::decoding

namespace waymark::velodyne {

Decoder::Decoder(const DecoderOptions& options)
    : options_(options), timebase_(options.clock), builder_(decoding::checked(options).cut_azimuth) {
  if (!options.model) return;
  banks_ = decoding::banks_of(*options.model);
  if (options.calibration)
    decoding::completed(*options.calibration, *options.model);  // throws if it does not fit
}

void Decoder::add(const Packet& packet) {
  finished_ = false;
  const std::optional<decoding::Banks> banks = decoding::banks_of(packet);
  if (!banks) return add_non_data(packet);
  if (!banks_) banks_ = banks;
  if (banks != banks_) {
    ++status_.foreign_packets;
    saw_other_sensor_ = true;
    return;
  }
  enqueue(packet);
  process_queue();
}

const Sweep* Decoder::next() {
  if (!projector_ || !sequencer_) return nullptr;
  projector_->set_power_mode(status_bytes_.power_in_range_bits(), status_bytes_.corrects_intensity());
  for (; projected_ < placed_; ++projected_) {
    const Arrival& arrival = queue_[projected_];
    const decoding::Schedule& schedule = sequencer_->schedule(arrival.placement.dual);
    if (const Sweep* sweep = builder_.add(arrival, schedule, *projector_)) return sweep;
  }
  drop_front(std::exchange(projected_, 0));
  return finished_ ? builder_.flush() : nullptr;
}

void Decoder::finish() {
  finished_ = true;
  process_queue();
  if (options_.model && saw_other_sensor_ && status_.data_packets == 0) {
    throw Error(std::string("the packets are from another sensor than the ") + to_string(*options_.model) +
                " that was named");
  }
}

void Decoder::add_non_data(const Packet& packet) {
  auto position = parse_position(packet);
  if (!position) {
    ++status_.foreign_packets;
    return;
  }
  ++status_.position_packets;
  status_.pps = position->pps;
  timebase_.set_utc(position->utc);
  status_.position = std::move(position);
}

void Decoder::enqueue(const Packet& packet) {
  constexpr double kMaxHostTime = 1e11;  // s; beyond any date, but less than a date given in milliseconds
  Arrival& arrival = queue_.emplace_back();
  std::memcpy(arrival.packet.bytes.data(), packet.data, kDataPacketSize);
  if (packet.host_time && detail::is_less(std::abs(*packet.host_time), kMaxHostTime))
    arrival.host_time = packet.host_time;
}

void Decoder::process_queue() {
  if (!sequencer_ && (queue_.size() >= decoding::kPacketsToIdentify || (finished_ && !queue_.empty())))
    identify_sensor();
  if (!sequencer_) return;
  place_packets(*sequencer_);
  if (!projector_) await_calibration();
}

/// After an error here the decoder starts afresh with the next packet.
void Decoder::identify_sensor() {
  std::vector<Arrival> first;
  first.swap(queue_);
  std::vector<const decoding::DataPacket*> packets;
  packets.reserve(first.size());
  for (const Arrival& arrival : first) packets.push_back(&arrival.packet);
  identity_ = decoding::identify(packets, banks_.value_or(decoding::Banks::one), options_);
  status_.model = identity_.model;
  if (options_.calibration) {
    set_calibration(*options_.calibration);
  } else if (!decoding::is_hdl64e(identity_.model)) {
    set_calibration(built_in_calibration(identity_.model));
  } else if (!identity_.stamped) {
    decoding::throw_no_calibration("this early one does not send it");
  }
  sequencer_.emplace(identity_);
  queue_.swap(first);
}

void Decoder::set_calibration(const Calibration& given) {
  calibration_ = decoding::completed(given, identity_.model);
  projector_.emplace(identity_.model, calibration_, options_);
}

void Decoder::place_packets(Sequencer& sequencer) {
  while (placed_ < queue_.size()) {
    Arrival& arrival = queue_[placed_];
    Arrival* following = placed_ + 1 < queue_.size() ? &queue_[placed_ + 1] : nullptr;
    switch (sequencer.place(arrival, following, !finished_, status_)) {
      case Sequencer::Verdict::wait:
        return;
      case Sequencer::Verdict::swap:
        std::swap(arrival, queue_[placed_ + 1]);
        break;
      case Sequencer::Verdict::skip:
        queue_.erase(queue_.begin() + static_cast<std::ptrdiff_t>(placed_));
        break;
      case Sequencer::Verdict::placed:
        if (decoding::is_hdl64e(identity_.model) && identity_.stamped) read_status(arrival);
        arrival.time = timebase_.time_of(arrival, identity_.stamped);
        ++placed_;
        break;
    }
  }
}

void Decoder::read_status(const Arrival& arrival) {
  status_bytes_.add(arrival.packet, arrival.placement.lost_before);
  status_.pps = status_bytes_.pps().value_or(status_.pps);
  timebase_.set_utc(status_bytes_.utc());
}

void Decoder::await_calibration() {
  // Packets wait for an HDL-64E's table for three rounds of it, which lets two repeats fill in lost bytes.
  // After that the oldest are dropped, and after ten rounds the table is given up.
  constexpr std::size_t kMaxWaiting = 3 * StatusBytes::kRound;
  constexpr std::size_t kMaxDropped = 7 * StatusBytes::kRound;
  if (const auto& sent = status_bytes_.calibration()) return set_calibration(*sent);
  if (finished_)
    decoding::throw_no_calibration(
        "the packets end before its status bytes have given it, which takes 4160 of them");
  if (placed_ < kMaxWaiting) return;
  drop_front(StatusBytes::kRound);
  status_.dropped_packets += StatusBytes::kRound;
  if (!status_bytes_.has_seen_table_start())
    decoding::throw_no_calibration("its status bytes do not carry it");
  if (status_.dropped_packets > kMaxDropped)
    decoding::throw_no_calibration("the one in its status bytes is damaged or blank");
}

void Decoder::drop_front(std::size_t count) {
  queue_.erase(queue_.begin(), queue_.begin() + static_cast<std::ptrdiff_t>(count));
  placed_ -= count;
  if (projector_ && queue_.capacity() >= StatusBytes::kRound) queue_.shrink_to_fit();
}

}  // namespace waymark::velodyne
#endif
