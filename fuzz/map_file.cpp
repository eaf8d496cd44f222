#include "fuzz.hpp"
#include "landmark_io/formats.hpp"

WAYMARK_FUZZ(bytes) { waymark::detail::parse_map_file(bytes); }
