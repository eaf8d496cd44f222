// Compiles the definitions in the headers of this component.
#define WAYMARK_BUILDING_registration 1

#include <waymark/registration/distances.hpp>
#include <waymark/registration/lidar_odometry.hpp>
#include <waymark/registration/ndt.hpp>
#include <waymark/registration/ndt_target.hpp>
#include <waymark/registration/registrar.hpp>
#include <waymark/registration/registration.hpp>
#include <waymark/registration/surface_matcher.hpp>
