// Compiles the definitions in the headers of this component.
#define WAYMARK_BUILDING_core 1

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/core/kd_tree.hpp>
#include <waymark/core/point_cloud2.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/core/strided_cloud.hpp>
#include <waymark/core/trajectory.hpp>
