#pragma once

#include <string_view>

#include <waymark/gnss/gnss_log.hpp>

namespace waymark::detail {

/// A table of fixes, from a file's bytes.
GnssLog parse_gnss(std::string_view bytes, const GnssLogOptions& options);

}  // namespace waymark::detail
