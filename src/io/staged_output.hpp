#pragma once

#include <filesystem>
#include <string>
#include <system_error>

#include <unistd.h>

#include "io/file.hpp"

namespace waymark::detail {

/// A hidden place in which to build a file or folder. `commit` gives it its name; without that, it is
/// removed.
class StagedOutput {
 public:
  explicit StagedOutput(const std::filesystem::path& target) : named_(target) {
    std::error_code error;
    target_ =
        std::filesystem::weakly_canonical(std::filesystem::absolute(behind_links(target), error), error);
    if (!target_.has_filename()) target_ = target_.parent_path();
    if (target.empty()) error = std::make_error_code(std::errc::no_such_file_or_directory);
    if (std::error_code ignored; std::filesystem::is_other(target_, ignored))
      throw Error(named_.string() + ": cannot write: it is a device or pipe");
    for (int attempt = 0; !error; ++attempt) {
      stage_ = target_.parent_path() /
               (".waymark-stage-" + std::to_string(::getpid()) + "-" + std::to_string(attempt));
      if (std::filesystem::create_directory(stage_, error)) return;
    }
    fail(error);
  }
  StagedOutput(const StagedOutput&) = delete;
  StagedOutput& operator=(const StagedOutput&) = delete;
  ~StagedOutput() {
    std::error_code ignored;
    std::filesystem::remove_all(stage_, ignored);
  }

  /// Where to create the file or folder. A file is named like the output, as that may choose its format.
  std::filesystem::path path() const {
    return stage_ / (named_.has_extension() ? named_.filename() : "output");
  }

  /// Runs `work`, and puts the output's own name into an Error that it throws.
  template <class Work>
  void write(const Work& work) const {
    try {
      work();
    } catch (const Error& error) {
      throw Error(renamed(error.what()));
    }
  }

  /// The message with the output's own name for `path()`.
  std::string renamed(std::string message) const {
    const std::string hidden = path().string();
    if (const std::size_t at = message.find(hidden); at != std::string::npos)
      message.replace(at, hidden.size(), named_.string());
    return message;
  }

  /// A file replaces a file, and a folder only an empty folder. What is replaced hands on its permissions.
  void commit() const {
    std::error_code error;
    if (const auto old = std::filesystem::status(target_, error); std::filesystem::exists(old))
      std::filesystem::permissions(path(), old.permissions() & std::filesystem::perms::all, error);
    std::filesystem::rename(path(), target_, error);
    if (error) fail(error);
  }

  [[noreturn]] void fail(std::error_code error) const {
    throw Error(named_.string() + ": cannot write: " + error.message());
  }

 private:
  std::filesystem::path named_;
  std::filesystem::path target_;
  std::filesystem::path stage_;
};

}  // namespace waymark::detail
