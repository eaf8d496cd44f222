#include <waymark/velodyne_io/calibration_file.hpp>

#include "fuzz.hpp"

WAYMARK_FUZZ(bytes) { waymark::velodyne::parse_calibration(bytes); }
