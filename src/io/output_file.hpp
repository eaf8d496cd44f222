#pragma once

#include <filesystem>
#include <string_view>

namespace waymark::detail {

/// A file that is written piece by piece, and appears whole or not at all: without `commit`, what was there
/// before stays. Devices and pipes are written directly. Every Error names the file.
class OutputFile {
 public:
  explicit OutputFile(std::filesystem::path path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view bytes);
  void commit();

 private:
  std::filesystem::path path_;
  std::filesystem::path target_;     ///< behind any links
  std::filesystem::path temporary_;  ///< empty for a device or pipe, and after the commit
  int descriptor_ = -1;
};

}  // namespace waymark::detail
