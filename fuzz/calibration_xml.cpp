#include <string>

#include <waymark/velodyne_io/calibration_file.hpp>

#include "fuzz.hpp"

// The comment in front makes every input XML.
WAYMARK_FUZZ(bytes) { waymark::velodyne::parse_calibration("<!---->" + std::string(bytes)); }
