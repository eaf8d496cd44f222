#pragma once

#include <string_view>

namespace waymark::report {

/// Where the data goes in the template.
inline constexpr std::string_view kDataMark = "{{data}}";

/// page.html, with its style and scripts in it.
std::string_view page_template();

}  // namespace waymark::report
