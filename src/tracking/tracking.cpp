// Compiles the definitions in the headers of this component.
#define WAYMARK_BUILDING_tracking 1

#include <waymark/tracking/tracker.hpp>
