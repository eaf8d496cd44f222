#include "cloud.hpp"

WAYMARK_FUZZ(bytes) { read_all_points(bytes, waymark::detail::open_text_cloud); }
