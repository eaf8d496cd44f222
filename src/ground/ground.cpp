// Compiles the definitions in the headers of this component.
#define WAYMARK_BUILDING_ground 1

#include <waymark/ground/grid_ground.hpp>
#include <waymark/ground/plane_ground.hpp>
#include <waymark/ground/up_direction.hpp>
