// Compiles the definitions in the headers of this component.
#define WAYMARK_BUILDING_localization 1

#include <waymark/localization/detail/pose_window.hpp>
#include <waymark/localization/localizer.hpp>
