#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

namespace waymark::detail {

/// The order in which people number files: "2" before "10", and "1.25" before "1.5".
bool naturally_before(std::string_view a, std::string_view b);

/// The wanted files of a folder in that order, without hidden ones.
std::vector<std::filesystem::path> files_in(const std::filesystem::path& folder,
                                            bool (*wanted)(const std::filesystem::path&));

/// The same for clouds. Throws if there are none.
std::vector<std::filesystem::path> clouds_in(const std::filesystem::path& folder);

/// True for a broken link too, so that it is reported and not passed over.
bool is_present(const std::filesystem::path& path);

}  // namespace waymark::detail
