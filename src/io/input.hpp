#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>

#include "io/rows.hpp"

namespace waymark::detail {

/// The bytes of a file or of a buffer, fetched piece by piece and never from beyond the end.
class Input {
 public:
  /// The bytes must outlive this.
  explicit Input(std::string_view bytes) : memory_(bytes), size_(bytes.size()) {}
  /// A pipe is read whole. Throws as read_file does.
  explicit Input(const std::filesystem::path& path);
  Input(const Input&) = delete;
  Input& operator=(const Input&) = delete;

  std::uint64_t size() const { return size_; }

  /// Valid until the next call. Throws if the input ends too early.
  std::string_view read(std::uint64_t offset, std::uint64_t count);

  /// Replaces the content, in memory.
  void assign(std::string bytes);

  /// Throws unless `count` records of `stride` bytes fit in from `start` on.
  void require_records(std::uint64_t start, std::uint64_t count, std::uint64_t stride) const;

 private:
  std::ifstream file_;
  std::string buffer_;
  std::string_view memory_;
  std::uint64_t size_ = 0;
};

/// Replaces the content by what decode_text makes of it.
void decode_input(Input& input);

/// The lines of text with which a PCD or PLY file begins.
class HeaderLines {
 public:
  /// Decodes an input that can only be text: UTF-16, or with CR for line ends.
  explicit HeaderLines(Input& input);

  /// Moves to the next line that has words. Throws at the end of the file, naming the `awaited` line.
  const Cells& next(std::string_view awaited);

  /// Where the line after the current one begins.
  std::size_t end() const { return end_; }

  /// Throws unless `word` is a whole number, 0 or more.
  std::uint64_t count(std::string_view word) const;

  [[noreturn]] void fail(const std::string& cause) const;

 private:
  std::string text_;
  Cells words_;
  std::size_t start_ = 0;
  std::size_t end_ = 0;
};

}  // namespace waymark::detail
