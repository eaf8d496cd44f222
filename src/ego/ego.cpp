// Compiles the definitions in the headers of this component.
#define WAYMARK_BUILDING_ego 1

#include <waymark/ego/ego_filter.hpp>
