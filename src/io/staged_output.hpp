#pragma once

#include <filesystem>
#include <string>
#include <system_error>

#include <unistd.h>

#include <waymark/core/error.hpp>

namespace waymark::detail {

/// A hidden place in which to build a file or folder that is too large for memory. `commit` gives it its
/// name; without that, it is removed.
class StagedOutput {
 public:
  explicit StagedOutput(const std::filesystem::path& target) : named_(target) {
    std::error_code error;
    target_ = std::filesystem::weakly_canonical(std::filesystem::absolute(target, error), error);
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

  /// Where to create the file or folder.
  std::filesystem::path path() const { return stage_ / "output"; }

  /// Runs `work`, and puts the output's own name for `path()` at the start of an Error that it throws.
  template <class Work>
  void write(const Work& work) const {
    try {
      work();
    } catch (const Error& error) {
      std::string message = error.what();
      const std::string hidden = path().string();
      if (message.rfind(hidden, 0) == 0) message.replace(0, hidden.size(), named_.string());
      throw Error(message);
    }
  }

  /// A file replaces a file, and a folder only an empty folder.
  void commit() const {
    std::error_code error;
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
