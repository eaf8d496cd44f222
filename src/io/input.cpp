#include "io/input.hpp"

#include <algorithm>
#include <charconv>
#include <utility>

#include <waymark/core/error.hpp>

#include "io/file.hpp"
#include "io/table_layout.hpp"
#include "io/text.hpp"

namespace waymark::detail {
namespace {

/// Bytes. Real headers have a few hundred.
constexpr std::uint64_t kLongestHeader = 1U << 18U;

bool can_only_be_text(std::string_view start) {
  const bool wide = start.substr(0, 4).find('\0') != std::string_view::npos;
  const std::size_t line_end = start.find_first_of("\r\n");
  const std::size_t after = start.find_first_not_of('\r', line_end);
  return wide || (after != std::string_view::npos && start[after] != '\n');
}

}  // namespace

Input::Input(const std::filesystem::path& path) {
  std::error_code error;
  size_ = std::filesystem::file_size(path, error);
  if (!error && size_ > 0) file_.open(path, std::ios::binary);
  if (file_.is_open()) return;
  std::string bytes;
  read_file(path, bytes);
  assign(std::move(bytes));
}

std::string_view Input::read(std::uint64_t offset, std::uint64_t count) {
  if (offset > size_ || count > size_ - offset) {
    throw Error("the file is truncated: it ends after " + std::to_string(size_) + " bytes");
  }
  if (!file_.is_open()) return memory_.substr(offset, count);
  buffer_.resize(count);
  file_.seekg(static_cast<std::streamoff>(offset));
  if (!file_.read(buffer_.data(), static_cast<std::streamsize>(count))) {
    throw Error("cannot read beyond byte " + std::to_string(offset) +
                ": the file has changed, or the disk fails");
  }
  return buffer_;
}

void Input::assign(std::string bytes) {
  file_.close();
  buffer_ = std::move(bytes);
  memory_ = buffer_;
  size_ = buffer_.size();
}

void Input::require_records(std::uint64_t start, std::uint64_t count, std::uint64_t stride) const {
  const std::uint64_t room = (size_ - std::min(start, size_)) / std::max<std::uint64_t>(stride, 1);
  if (count <= room) return;
  throw Error("the file is truncated: its header claims " + std::to_string(count) +
              " points, but there is room for " + std::to_string(room));
}

void decode_input(Input& input) { input.assign(decode_text(input.read(0, input.size()))); }

HeaderLines::HeaderLines(Input& input) {
  const auto start = [&] { return input.read(0, std::min(input.size(), kLongestHeader)); };
  if (can_only_be_text(start())) decode_input(input);
  text_ = start();
  constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
  if (text_.compare(0, kByteOrderMark.size(), kByteOrderMark) == 0) end_ = kByteOrderMark.size();
}

const Cells& HeaderLines::next(std::string_view awaited) {
  for (words_.clear(); words_.empty();) {
    std::string_view line = first_line(std::string_view(text_).substr(end_));
    if (end_ == text_.size() || end_ + line.size() == kLongestHeader) {
      throw Error("found no " + std::string(awaited) + " line in the first " + std::to_string(text_.size()) +
                  " bytes: the file is truncated, or of another format");
    }
    start_ = std::exchange(end_, std::min(end_ + line.size() + 1, text_.size()));
    while (!line.empty() && line.back() == '\r') line.remove_suffix(1);
    split_row(line, kBlanks, words_);
  }
  return words_;
}

std::uint64_t HeaderLines::count(std::string_view word) const {
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  if (error != std::errc() || end != word.data() + word.size()) fail(in_quotes(word) + " is not a count");
  return value;
}

void HeaderLines::fail(const std::string& cause) const { fail_at(text_, start_, cause); }

}  // namespace waymark::detail
