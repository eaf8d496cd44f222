// Compiles the definitions in the headers of this component.
#define WAYMARK_BUILDING_velodyne 1

#include <waymark/velodyne/calibration.hpp>
#include <waymark/velodyne/decoder.hpp>
#include <waymark/velodyne/packet.hpp>
