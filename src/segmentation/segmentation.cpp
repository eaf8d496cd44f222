// Compiles the definitions in the headers of this component.
#define WAYMARK_BUILDING_segmentation 1

#include <waymark/segmentation/dbscan.hpp>
#include <waymark/segmentation/flood_fill.hpp>
#include <waymark/segmentation/two_level.hpp>
