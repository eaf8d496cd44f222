#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace waymark {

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

/// A hidden place in which any writer can build a file or a folder. `commit` gives it its name; without that,
/// it is removed. Commit several at the end of a job, and a job that fails replaces none of its outputs.
class StagedOutput {
 public:
  /// Throws if the target's folder cannot be written, or the target is a device or pipe.
  explicit StagedOutput(const std::filesystem::path& target);
  StagedOutput(const StagedOutput&) = delete;
  StagedOutput& operator=(const StagedOutput&) = delete;
  ~StagedOutput();

  const std::filesystem::path& target() const { return target_; }

  /// Where to create the file or folder. A file is named like the target, as that may choose its format.
  std::filesystem::path path() const;

  /// A writer's message, with the target's name in place of `path()`.
  std::string renamed(std::string message) const;

  /// A file replaces a file, and a folder only an empty folder. What is replaced hands on its permissions.
  void commit() const;

 private:
  std::filesystem::path target_;
  std::filesystem::path resolved_;  ///< the target, absolute and behind any links
  std::filesystem::path stage_;
};

/// Throws what OutputFile would for a place that cannot be written, so that a long job can fail first.
void check_writable(const std::filesystem::path& path);

/// Whether `path` is written directly, and so cannot be staged.
bool is_device_or_pipe(const std::filesystem::path& path);

/// Whether `path` is the file, pipe or terminal that standard output goes to.
bool is_standard_output(const std::filesystem::path& path);

/// Removes the hidden files that a killed process left where it was building `output`. It ignores errors.
void remove_unfinished_outputs(const std::filesystem::path& output, int process_id);

}  // namespace waymark
