#include "fuzz.hpp"
#include "gnss/gnss_table.hpp"

WAYMARK_FUZZ(bytes) { waymark::detail::parse_gnss(bytes, {}); }
