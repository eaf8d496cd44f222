// Compiles the definitions in the headers of this component.
#define WAYMARK_BUILDING_filter 1

#include <waymark/filter/crop.hpp>
#include <waymark/filter/deskew.hpp>
#include <waymark/filter/detail/free_space.hpp>
#include <waymark/filter/normals.hpp>
#include <waymark/filter/range_image.hpp>
#include <waymark/filter/sweep_joiner.hpp>
#include <waymark/filter/transform.hpp>
#include <waymark/filter/voxel_filter.hpp>
