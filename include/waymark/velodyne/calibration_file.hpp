#pragma once

// Forwards a path that releases up to 0.2 had.
#include <waymark/velodyne_io/calibration_file.hpp>
