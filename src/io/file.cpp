#include "io/file.hpp"

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "io/output_file.hpp"
#include "io/text.hpp"

namespace waymark::detail {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail_to(const char* verb, const fs::path& path, int code = errno) {
  throw Error(path.string() + ": cannot " + verb + ": " + std::generic_category().message(code));
}

class Descriptor {
 public:
  explicit Descriptor(int number) : number_(number) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() {
    if (number_ >= 0) ::close(number_);
  }
  int get() const { return number_; }

 private:
  int number_;
};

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
    name = target.parent_path() / (".waymark-" + std::to_string(::getpid()) + "-" + std::to_string(attempt));
    const int descriptor = ::open(name.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor >= 0 || errno != EEXIST) return descriptor;
  }
}

}  // namespace

bool is_stream(const fs::path& path) {
  std::error_code ignored;
  return fs::is_other(fs::status(path, ignored)) || path == "/dev/stdout" || path == "/dev/stderr" ||
         path.parent_path() == "/dev/fd" || path.parent_path() == "/proc/self/fd";
}

fs::path behind_links(const fs::path& path) {
  constexpr int kMaxLinks = 40;  // as Linux
  fs::path target = path;
  std::error_code ignored;
  for (int links = 0; fs::is_symlink(target, ignored); ++links) {
    if (links == kMaxLinks) fail_to("write", path, ELOOP);
    target = target.parent_path() / fs::read_symlink(target, ignored);
  }
  return target;
}

void read_file(const fs::path& path, std::string& bytes) {
  constexpr std::size_t kPipeBlock = 65536;
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  struct stat status {};
  if (file.get() < 0 || ::fstat(file.get(), &status) != 0) fail_to("read", path);
  // One byte more than the size lets the read that finds the end do so without growing the buffer.
  bytes.resize(S_ISREG(status.st_mode) ? static_cast<std::size_t>(status.st_size) + 1 : kPipeBlock);
  std::size_t size = 0;
  for (ssize_t count = -1; count != 0;) {
    if (size == bytes.size()) bytes.resize(2 * size);
    count = ::read(file.get(), bytes.data() + size, bytes.size() - size);
    if (count < 0 && errno != EINTR) fail_to("read", path);
    if (count > 0) size += static_cast<std::size_t>(count);
  }
  bytes.resize(size);
  if (size == 0) throw Error(path.string() + ": the file is empty");
}

void check_writable(const fs::path& path) {
  if (path.empty()) throw Error("the name of the output file is empty");
  if (is_stream(path)) return;
  const fs::path target = behind_links(path);
  std::error_code ignored;
  if (fs::is_directory(target, ignored)) fail_to("write", path, EISDIR);
  if (::access(target.c_str(), W_OK) != 0 && errno != ENOENT) fail_to("write", path);
  if (::access((target.parent_path() / ".").c_str(), W_OK | X_OK) != 0) fail_to("write", path);
}

OutputFile::OutputFile(fs::path path) : path_(std::move(path)) {
  check_writable(path_);
  if (is_stream(path_)) {
    // Opening standard output anew would give it a second position in a file that it is redirected to.
    descriptor_ = is_standard_output(path_) ? ::dup(STDOUT_FILENO)
                                            : ::open(path_.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
    if (descriptor_ < 0) fail_to("write", path_);
    return;
  }
  target_ = behind_links(path_);
  descriptor_ = create_beside(target_, temporary_);
  if (descriptor_ < 0) fail_to("write", path_);
  if (struct stat old{}; ::stat(target_.c_str(), &old) == 0) ::fchmod(descriptor_, old.st_mode & 0777U);
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
  if (!temporary_.empty()) ::unlink(temporary_.c_str());
}

void OutputFile::write(std::string_view bytes) {
  if (!write_all(descriptor_, bytes)) fail_to("write", path_);
}

void OutputFile::commit() {
  const bool replaces = !temporary_.empty();
  if (replaces && ::fsync(descriptor_) != 0 && errno != EINVAL) fail_to("write", path_);
  // Some file systems report a full disk only here.
  if (::close(std::exchange(descriptor_, -1)) != 0) fail_to("write", path_);
  if (replaces && ::rename(temporary_.c_str(), target_.c_str()) != 0) fail_to("write", path_);
  temporary_.clear();
}

void write_file(const fs::path& path, std::string_view bytes) {
  OutputFile file(path);
  file.write(bytes);
  file.commit();
}

bool is_standard_output(const fs::path& path) {
  struct stat named {};
  struct stat output {};
  return ::stat(path.c_str(), &named) == 0 && ::fstat(STDOUT_FILENO, &output) == 0 &&
         named.st_dev == output.st_dev && named.st_ino == output.st_ino;
}

std::string extension_of(const fs::path& path) { return lower_case(path.extension().string()); }

}  // namespace waymark::detail
