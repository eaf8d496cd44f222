#include <waymark/drive/rig_file.hpp>

#include "fuzz.hpp"

WAYMARK_FUZZ(bytes) { waymark::parse_rig(bytes); }
