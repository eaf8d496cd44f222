#include "fuzz.hpp"
#include "io/series.hpp"

WAYMARK_FUZZ(bytes) { waymark::detail::parse_imu(bytes); }
