#pragma once

// Forwards a path that releases up to 0.2 had.
#include <waymark/ego/ego_state.hpp>
