#pragma once

#include <cerrno>
#include <filesystem>
#include <string>
#include <string_view>

#include <waymark/core/error.hpp>

namespace waymark::detail {

/// Runs `work`, and puts the file's name before the message of any Error that it throws.
template <class Work>
auto naming_file(const std::filesystem::path& path, const Work& work) {
  try {
    return work();
  } catch (const Error& error) {
    throw Error(path.string() + ": " + error.what());
  }
}

/// Replaces `bytes` by all that a file or pipe holds. Throws if it is missing, unreadable or empty.
void read_file(const std::filesystem::path& path, std::string& bytes);

/// What `parse` makes of a file's bytes. Every Error names the file.
template <class Parse>
auto parse_file(const std::filesystem::path& path, const Parse& parse) {
  std::string bytes;
  read_file(path, bytes);
  return naming_file(path, [&] { return parse(std::string_view(bytes)); });
}

/// Writes a file whole or not at all: on failure, what was there before stays. Devices and pipes are
/// written directly.
void write_file(const std::filesystem::path& path, std::string_view bytes);

/// The file that a chain of symbolic links ends at, which need not exist yet. Throws if they form a ring.
std::filesystem::path behind_links(const std::filesystem::path& path);

/// Throws such as "a.map: cannot write: Permission denied".
[[noreturn]] void fail_to(const char* verb, const std::filesystem::path& path, int code = errno);

/// The last extension with its dot, in lower case.
std::string extension_of(const std::filesystem::path& path);

}  // namespace waymark::detail
