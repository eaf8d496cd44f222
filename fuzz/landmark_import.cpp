#include "fuzz.hpp"
#include "landmark_io/formats.hpp"

WAYMARK_FUZZ(bytes) { waymark::detail::format_geojson(waymark::detail::parse_landmarks(bytes, {})); }
