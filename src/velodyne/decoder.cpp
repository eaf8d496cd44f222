#include <algorithm>
#include <cmath>
#include <cstring>
#include <string>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/velodyne/decoder.hpp>
#include <waymark/velodyne/detail/identify.hpp>
#include <waymark/velodyne/detail/projector.hpp>
#include <waymark/velodyne/detail/sequencer.hpp>
#include <waymark/velodyne/detail/status_bytes.hpp>
#include <waymark/velodyne/detail/sweep_builder.hpp>
#include <waymark/velodyne/detail/timebase.hpp>

namespace waymark::velodyne {

using namespace decoding;

namespace {

// Packets wait for an HDL-64E's table for three rounds of it, which lets two repeats make losses good. After
// that the oldest are dropped, and after ten rounds the table is given up.
constexpr std::size_t kMaxWaiting = 3 * StatusBytes::kRound;
constexpr std::size_t kMaxDropped = 7 * StatusBytes::kRound;
constexpr double kMaxHostTime = 1e11;  // s; far beyond any date, and short of milliseconds given by mistake

[[noreturn]] void throw_no_calibration(const std::string& reason) {
  throw Error(
      "an HDL-64E needs the calibration of that very unit, and " + reason +
      ". Give its db.xml, which is on the CD or USB stick that came with the sensor and which the maker "
      "has by serial number, or the YAML file of its ROS driver");
}

const DecoderOptions& checked(const DecoderOptions& options) {
  detail::OptionCheck("DecoderOptions")
      .finite("cut_azimuth", options.cut_azimuth)
      .at_least("min_range", options.min_range, 0.0)
      .at_least("max_range", std::min(options.max_range, std::numeric_limits<double>::max()),
                options.min_range);
  if (options.calibration) validate(*options.calibration);
  return options;
}

/// Checks that the calibration is for this model, and adds what files leave out.
Calibration fitted(Calibration calibration, Model model) {
  std::vector<Laser>& lasers = calibration.lasers;
  if (lasers.size() != laser_count(model)) {
    throw Error("the calibration has " + std::to_string(lasers.size()) + " lasers, but the sensor (" +
                to_string(model) + ") has " + std::to_string(laser_count(model)));
  }
  if (!calibration.range_unit) calibration.range_unit = model == Model::vlp32c ? 0.004 : 0.002;
  const auto has_offset = [](const Laser& laser) { return laser.vertical_offset != 0.0; };
  if (!is_hdl64e(model) && std::none_of(lasers.begin(), lasers.end(), has_offset)) {
    const Calibration standard = built_in_calibration(model);
    for (std::size_t id = 0; id < lasers.size(); ++id)
      lasers[id].vertical_offset = standard.lasers[id].vertical_offset;
  }
  return calibration;
}

}  // namespace

/// Packets pass through one queue: `add` appends and places them, and `next` projects them.
struct Decoder::State {
  explicit State(const DecoderOptions& given)
      : options(checked(given)), timebase(given.clock), builder(given.cut_azimuth) {
    if (!options.model) return;
    banks = banks_of(*options.model);
    if (options.calibration) fitted(*options.calibration, *options.model);
  }

  void add_other(const Packet& packet) {
    auto position = parse_position(packet);
    if (!position) {
      ++status.foreign_packets;
      return;
    }
    ++status.position_packets;
    status.pps = position->pps;
    timebase.set_utc(position->utc);
    status.position = std::move(position);
  }

  void enqueue(const Packet& packet) {
    Arrival& arrival = queue.emplace_back();
    std::memcpy(arrival.packet.bytes.data(), packet.data, kDataPacketSize);
    if (packet.host_time && std::abs(*packet.host_time) < kMaxHostTime) arrival.host_time = packet.host_time;
  }

  void work() {
    if (!sequencer && (queue.size() >= kPacketsToIdentify || (finished && !queue.empty()))) start();
    if (!sequencer) return;
    place_packets(*sequencer);
    if (!projector) await_calibration();
  }

  /// After an error here the decoder starts afresh with the next packet.
  void start() {
    std::vector<Arrival> first;
    first.swap(queue);
    std::vector<const DataPacket*> packets;
    packets.reserve(first.size());
    for (const Arrival& arrival : first) packets.push_back(&arrival.packet);
    identity = identify(packets, banks.value_or(Banks::one), options);
    status.model = identity.model;
    if (options.calibration) {
      use(*options.calibration);
    } else if (!is_hdl64e(identity.model)) {
      use(built_in_calibration(identity.model));
    } else if (!identity.stamped) {
      throw_no_calibration("this early one does not send it");
    }
    sequencer.emplace(identity);
    queue.swap(first);
  }

  void use(const Calibration& given) {
    calibration = fitted(given, identity.model);
    projector.emplace(identity.model, calibration, options);
  }

  void place_packets(Sequencer& judge) {
    while (placed < queue.size()) {
      Arrival& arrival = queue[placed];
      Arrival* following = placed + 1 < queue.size() ? &queue[placed + 1] : nullptr;
      switch (judge.place(arrival, following, !finished, status)) {
        case Sequencer::Verdict::wait:
          return;
        case Sequencer::Verdict::swap:
          std::swap(arrival, queue[placed + 1]);
          break;
        case Sequencer::Verdict::skip:
          queue.erase(queue.begin() + static_cast<std::ptrdiff_t>(placed));
          break;
        case Sequencer::Verdict::placed:
          if (is_hdl64e(identity.model) && identity.stamped) read_status(arrival);
          arrival.time = timebase.time_of(arrival, identity.stamped);
          ++placed;
          break;
      }
    }
  }

  void read_status(const Arrival& arrival) {
    status_bytes.add(arrival.packet, arrival.placement.lost_before);
    status.pps = status_bytes.pps().value_or(status.pps);
    timebase.set_utc(status_bytes.utc());
  }

  void await_calibration() {
    if (const auto& sent = status_bytes.calibration()) return use(*sent);
    if (finished)
      throw_no_calibration("the packets end before its status bytes have given it, which takes 4160 of them");
    if (placed < kMaxWaiting) return;
    forget(StatusBytes::kRound);
    status.dropped_packets += StatusBytes::kRound;
    if (!status_bytes.has_seen_table_start()) throw_no_calibration("its status bytes do not carry it");
    if (status.dropped_packets > kMaxDropped)
      throw_no_calibration("the one in its status bytes is damaged or blank");
  }

  void forget(std::size_t count) {
    queue.erase(queue.begin(), queue.begin() + static_cast<std::ptrdiff_t>(count));
    placed -= count;
    if (projector && queue.capacity() >= StatusBytes::kRound) queue.shrink_to_fit();
  }

  DecoderOptions options;
  DecoderStatus status;
  std::optional<Banks> banks;
  bool saw_other_sensor = false;
  bool finished = false;
  Identity identity;
  Calibration calibration;
  std::optional<Sequencer> sequencer;
  std::optional<Projector> projector;
  StatusBytes status_bytes;
  Timebase timebase;
  SweepBuilder builder;
  std::vector<Arrival> queue;
  std::size_t placed = 0;     ///< packets at the front of the queue
  std::size_t projected = 0;  ///< of those
};

Decoder::Decoder(const DecoderOptions& options) : state_(detail::Pimpl<State>::make(options)) {}

void Decoder::add(const Packet& packet) {
  State& state = *state_;
  state.finished = false;
  const std::optional<Banks> banks = banks_of(packet);
  if (!banks) return state.add_other(packet);
  if (!state.banks) state.banks = banks;
  if (banks != state.banks) {
    ++state.status.foreign_packets;
    state.saw_other_sensor = true;
    return;
  }
  state.enqueue(packet);
  state.work();
}

const Sweep* Decoder::next() {
  State& state = *state_;
  if (!state.projector || !state.sequencer) return nullptr;
  state.projector->set_power_mode(state.status_bytes.power_in_range_bits(),
                                  state.status_bytes.corrects_intensity());
  for (; state.projected < state.placed; ++state.projected) {
    const Arrival& arrival = state.queue[state.projected];
    const Schedule& schedule = state.sequencer->schedule(arrival.placement.dual);
    if (const Sweep* sweep = state.builder.add(arrival, schedule, *state.projector)) return sweep;
  }
  state.forget(std::exchange(state.projected, 0));
  return state.finished ? state.builder.flush() : nullptr;
}

void Decoder::finish() {
  State& state = *state_;
  state.finished = true;
  state.work();
  if (state.options.model && state.saw_other_sensor && state.status.data_packets == 0) {
    throw Error(std::string("the packets are from another sensor than the ") +
                to_string(*state.options.model) + " that was named");
  }
}

const DecoderStatus& Decoder::status() const { return state_->status; }

const Calibration* Decoder::calibration() const { return state_->projector ? &state_->calibration : nullptr; }

}  // namespace waymark::velodyne
