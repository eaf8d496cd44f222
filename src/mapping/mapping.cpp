// Compiles the definitions in the headers of this component.
#define WAYMARK_BUILDING_mapping 1

#include <waymark/mapping/anchors.hpp>
#include <waymark/mapping/trajectory_metrics.hpp>
