#include "drive/kitti_text.hpp"

#include "fuzz.hpp"

namespace {

template <class Parse>
void attempt(const Parse& parse, std::string_view bytes) {
  try {
    parse(bytes);
  } catch (const waymark::Error&) {
    return;  // The bytes may still suit the next parser.
  }
}

}  // namespace

WAYMARK_FUZZ(bytes) {
  attempt(waymark::detail::parse_kitti_stamps, bytes);
  attempt(waymark::detail::parse_oxts, bytes);
  attempt(waymark::detail::parse_kitti_imu_calibration, bytes);
  attempt(waymark::detail::parse_kitti_camera_calibration, bytes);
}
