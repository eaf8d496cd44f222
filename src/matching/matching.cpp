// Compiles the definitions in the headers of this component.
#define WAYMARK_BUILDING_matching 1

#include <waymark/matching/cluster_match.hpp>
#include <waymark/matching/hough.hpp>
#include <waymark/matching/map_alignment.hpp>
#include <waymark/matching/map_merge.hpp>
