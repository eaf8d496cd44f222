// Compiles the definitions in the headers of this component.
#define WAYMARK_BUILDING_descriptors 1

#include <waymark/descriptors/vfh.hpp>
