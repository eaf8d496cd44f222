// Compiles the definitions in the headers of this component.
#define WAYMARK_BUILDING_mapping 1

#include <waymark/estimation/detail/ceres.hpp>
#include <waymark/mapping/anchors.hpp>
#include <waymark/mapping/changes.hpp>
#include <waymark/mapping/trajectory_metrics.hpp>

#if WAYMARK_HAS_CERES
#include <waymark/mapping/slam.hpp>
#endif
