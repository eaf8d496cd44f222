// Compiles the definitions in the headers of this component.
#define WAYMARK_BUILDING_estimation 1

#include <waymark/estimation/detail/odometry_buffer.hpp>
#include <waymark/estimation/factors.hpp>
#include <waymark/estimation/imu_preintegration.hpp>
