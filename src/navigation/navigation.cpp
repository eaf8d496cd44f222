// Compiles the definitions in the headers of this component.
#define WAYMARK_BUILDING_navigation 1

#include <waymark/navigation/navigator.hpp>
