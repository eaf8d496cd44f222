#include "cloud.hpp"

WAYMARK_FUZZ(bytes) {
  read_all_points(
      bytes, bytes.size() % 16 == 0 ? waymark::detail::open_kitti_bin : waymark::detail::open_nuscenes_bin);
}
