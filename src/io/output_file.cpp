#include <system_error>
#include <utility>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <waymark/io/output_file.hpp>

#include "io/file.hpp"

namespace waymark {
namespace {

namespace fs = std::filesystem;

// How the hidden names begin under which a process builds its outputs.
std::string hidden_file_prefix(int process_id) { return ".waymark-" + std::to_string(process_id) + '-'; }
std::string hidden_stage_prefix(int process_id) {
  return ".waymark-stage-" + std::to_string(process_id) + '-';
}

/// Absolute, behind any links, and without a slash at the end.
fs::path resolved_output(const fs::path& path, std::error_code& error) {
  const fs::path whole = fs::weakly_canonical(fs::absolute(detail::behind_links(path), error), error);
  return whole.has_filename() ? whole : whole.parent_path();
}

bool write_all(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) bytes.remove_prefix(static_cast<std::size_t>(written));
  }
  return true;
}

/// Creates a hidden file beside `target`, and gives its descriptor and name.
int create_beside(const fs::path& target, fs::path& name) {
  for (int attempt = 0;; ++attempt) {
    name = target.parent_path() / (hidden_file_prefix(::getpid()) + std::to_string(attempt));
    const int descriptor = ::open(name.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor >= 0 || errno != EEXIST) return descriptor;
  }
}

}  // namespace

bool is_device_or_pipe(const fs::path& path) {
  std::error_code ignored;
  return fs::is_other(fs::status(path, ignored)) || path == "/dev/stdout" || path == "/dev/stderr" ||
         path.parent_path() == "/dev/fd" || path.parent_path() == "/proc/self/fd";
}

bool is_standard_output(const fs::path& path) {
  struct stat named {};
  struct stat output {};
  return ::stat(path.c_str(), &named) == 0 && ::fstat(STDOUT_FILENO, &output) == 0 &&
         named.st_dev == output.st_dev && named.st_ino == output.st_ino;
}

void check_writable(const fs::path& path) {
  if (path.empty()) throw Error("the name of the output file is empty");
  if (is_device_or_pipe(path)) return;
  const fs::path target = detail::behind_links(path);
  std::error_code ignored;
  if (fs::is_directory(target, ignored)) detail::fail_to("write", path, EISDIR);
  if (::access(target.c_str(), W_OK) != 0 && errno != ENOENT) detail::fail_to("write", path);
  if (::access((target.parent_path() / ".").c_str(), W_OK | X_OK) != 0) detail::fail_to("write", path);
}

OutputFile::OutputFile(fs::path path) : path_(std::move(path)) {
  check_writable(path_);
  if (is_device_or_pipe(path_)) {
    // Opening standard output anew would give it a second position in a file that it is redirected to.
    descriptor_ = is_standard_output(path_) ? ::dup(STDOUT_FILENO)
                                            : ::open(path_.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
    if (descriptor_ < 0) detail::fail_to("write", path_);
    return;
  }
  target_ = detail::behind_links(path_);
  descriptor_ = create_beside(target_, temporary_);
  if (descriptor_ < 0) detail::fail_to("write", path_);
  if (struct stat old{}; ::stat(target_.c_str(), &old) == 0) ::fchmod(descriptor_, old.st_mode & 0777U);
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
  if (!temporary_.empty()) ::unlink(temporary_.c_str());
}

void OutputFile::write(std::string_view bytes) {
  if (!write_all(descriptor_, bytes)) detail::fail_to("write", path_);
}

void OutputFile::commit() {
  const bool replaces = !temporary_.empty();
  if (replaces && ::fsync(descriptor_) != 0 && errno != EINVAL) detail::fail_to("write", path_);
  // Some file systems report a full disk only here.
  if (::close(std::exchange(descriptor_, -1)) != 0) detail::fail_to("write", path_);
  if (replaces && ::rename(temporary_.c_str(), target_.c_str()) != 0) detail::fail_to("write", path_);
  temporary_.clear();
}

StagedOutput::StagedOutput(const fs::path& target) : target_(target) {
  std::error_code error;
  resolved_ = resolved_output(target, error);
  if (target.empty()) detail::fail_to("write", target, ENOENT);
  if (std::error_code ignored; fs::is_other(resolved_, ignored))
    throw Error(target.string() + ": cannot write: it is a device or pipe");
  for (int attempt = 0; !error; ++attempt) {
    stage_ = resolved_.parent_path() / (hidden_stage_prefix(::getpid()) + std::to_string(attempt));
    if (fs::create_directory(stage_, error)) return;
  }
  detail::fail_to("write", target, error.value());
}

StagedOutput::~StagedOutput() {
  std::error_code ignored;
  fs::remove_all(stage_, ignored);
}

fs::path StagedOutput::path() const {
  return stage_ / (target_.has_extension() ? target_.filename() : "output");
}

std::string StagedOutput::renamed(std::string message) const {
  const std::string hidden = path().string();
  if (const std::size_t at = message.find(hidden); at != std::string::npos)
    message.replace(at, hidden.size(), target_.string());
  return message;
}

void StagedOutput::commit() const {
  std::error_code error;
  if (const auto old = fs::status(resolved_, error); fs::exists(old))
    fs::permissions(path(), old.permissions() & fs::perms::all, error);
  fs::rename(path(), resolved_, error);
  if (error) detail::fail_to("write", target_, error.value());
}

void remove_unfinished_outputs(const fs::path& output, int process_id) {
  std::error_code error;
  fs::path folder;
  try {
    folder = resolved_output(output, error).parent_path();
  } catch (const Error&) {
    return;  // Nothing was built behind a ring of links.
  }
  for (fs::directory_iterator entry(folder, error), end; !error && entry != end; entry.increment(error)) {
    const std::string name = entry->path().filename().string();
    if (std::error_code ignored; name.rfind(hidden_file_prefix(process_id), 0) == 0 ||
                                 name.rfind(hidden_stage_prefix(process_id), 0) == 0)
      fs::remove_all(entry->path(), ignored);
  }
}

}  // namespace waymark
