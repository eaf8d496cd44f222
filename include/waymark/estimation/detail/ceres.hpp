#pragma once

// WAYMARK_HAS_CERES is 1 where Ceres's headers can be found. The estimators are defined only then, so that
// <waymark/waymark.hpp> also compiles from headers alone on a machine without Ceres. Define it as 0 to leave
// them out although Ceres is installed. This header does not include Ceres.
#ifndef WAYMARK_HAS_CERES
#if __has_include(<ceres/ceres.h>)
#define WAYMARK_HAS_CERES 1
#else
#define WAYMARK_HAS_CERES 0
#endif
#endif
