#include <waymark/velodyne/detail/wire.hpp>

namespace waymark::velodyne {

const char* to_string(Model model) {
  switch (model) {
    case Model::vlp16:
      return "VLP-16";
    case Model::vlp16_hi_res:
      return "VLP-16 Hi-Res";
    case Model::vlp32c:
      return "VLP-32C";
    case Model::hdl32e:
      return "HDL-32E";
    case Model::hdl64e_s1:
      return "HDL-64E S1";
    case Model::hdl64e:
      return "HDL-64E";
  }
  return "unknown";
}

namespace decoding {
namespace {

bool azimuths_come_in_runs(const DataPacket& packet, int length) {
  for (int block = 0; block < kBlocks; ++block) {
    if (packet.azimuth(block) != packet.azimuth(block - block % length)) return false;
  }
  return true;
}

double firing_microseconds(Model model, bool dual) {
  switch (model) {
    case Model::vlp16:
    case Model::vlp16_hi_res:
      return 110.592;
    case Model::vlp32c:
      return 55.296;
    case Model::hdl32e:
      return 46.08;
    case Model::hdl64e_s1:
      return 32.0;  // the mean in a capture; no manual gives it
    case Model::hdl64e:
      break;
  }
  return dual ? 57.6 : 48.0;
}

double slot_microseconds(Model model, bool dual, int slot) {
  constexpr std::array<double, 4> kSingleGroup{0.0, 1.26, 2.46, 3.66};
  constexpr std::array<double, 4> kDualGroup{0.0, 1.3, 2.5, 3.7};
  const int sequence = slot / 16;
  const int pair = slot / 2;
  const int group = slot / 4;
  switch (model) {
    case Model::vlp16:
    case Model::vlp16_hi_res:
      return 55.296 * sequence + 2.304 * (slot % 16);
    case Model::vlp32c:
      return 2.304 * pair;
    case Model::hdl32e:
      return 1.152 * slot;
    case Model::hdl64e_s1:
      return 0.0;
    case Model::hdl64e:
      break;
  }
  return dual ? 7.2 * group + kDualGroup[slot % 4] : 6.0 * group + kSingleGroup[slot % 4];
}

}  // namespace

std::optional<Banks> banks_of(const Packet& packet) {
  if (packet.data == nullptr || packet.size != kDataPacketSize) return std::nullopt;
  unsigned lower = 0;  // a bit for each block
  int turned = 0;
  for (int index = 0; index < kBlocks; ++index) {
    const std::uint8_t* block = static_cast<const std::uint8_t*>(packet.data) + index * kBlockSize;
    const int flag = load_u16(block);
    // 36000 itself is not documented, but sensors send it.
    if ((flag != 0xEEFF && flag != 0xDDFF) || load_u16(block + 2) > kTurn) return std::nullopt;
    if (flag == 0xDDFF) lower |= 1U << index;
    if (index > 0) turned += advance(load_u16(block + 2 - kBlockSize), load_u16(block + 2));
  }
  if (turned >= kTurn) return std::nullopt;  // one azimuth is out of line
  if (lower == 0) return Banks::one;
  if (lower == 0xAAA) return Banks::alternating;
  if (lower == 0x111 || lower == 0x222 || lower == 0x444 || lower == 0x888) return Banks::one_in_four;
  return std::nullopt;
}

Banks banks_of(Model model) {
  if (model == Model::hdl64e) return Banks::alternating;
  return model == Model::hdl64e_s1 ? Banks::one_in_four : Banks::one;
}

std::size_t laser_count(Model model) {
  if (model == Model::vlp16 || model == Model::vlp16_hi_res) return 16;
  return is_hdl64e(model) ? 64 : 32;
}

std::optional<bool> is_dual(const DataPacket& packet, Banks banks) {
  constexpr std::uint8_t kDualMode = 0x39;
  if (banks == Banks::one_in_four || !azimuths_come_in_runs(packet, banks == Banks::one ? 2 : 4))
    return false;
  if (!azimuths_come_in_runs(packet, kBlocks)) return true;
  if (banks == Banks::one) return packet.mode_or_status_type() == kDualMode;
  return std::nullopt;
}

Schedule schedule_of(Model model, bool dual, double pace) {
  Schedule schedule;
  schedule.dual = dual;
  schedule.firings = kBlocks / (model == Model::hdl64e ? 2 : 1) / (dual ? 2 : 1);
  schedule.firing_period = 1e-6 * pace * firing_microseconds(model, dual);
  for (int slot = 0; slot < kSlots; ++slot) {
    schedule.slot_time[slot] = static_cast<float>(1e-6 * pace * slot_microseconds(model, dual, slot));
  }
  return schedule;
}

std::optional<double> start_of_day(int year, int month, int day) {
  constexpr std::array<int, 13> kDaysBefore{0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
  const auto leap_years_to = [](int last) { return last / 4 - last / 100 + last / 400; };
  if (month < 1 || month > 12) return std::nullopt;
  const int leap = leap_years_to(year) - leap_years_to(year - 1);
  if (day < 1 || day > kDaysBefore[month] - kDaysBefore[month - 1] + (month == 2 ? leap : 0))
    return std::nullopt;
  const int days_to_year = 365 * (year - 1970) + leap_years_to(year - 1) - leap_years_to(1969);
  return 24 * kHour * (days_to_year + kDaysBefore[month - 1] + (month > 2 ? leap : 0) + day - 1);
}

}  // namespace decoding
}  // namespace waymark::velodyne
