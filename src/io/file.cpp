#include "io/file.hpp"

#include <cerrno>
#include <system_error>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <waymark/io/output_file.hpp>

#include "io/text.hpp"

namespace waymark::detail {
namespace {

namespace fs = std::filesystem;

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

}  // namespace

void fail_to(const char* verb, const fs::path& path, int code) {
  throw Error(path.string() + ": cannot " + verb + ": " + std::generic_category().message(code));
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

void write_file(const fs::path& path, std::string_view bytes) {
  OutputFile file(path);
  file.write(bytes);
  file.commit();
}

std::string extension_of(const fs::path& path) { return lower_case(path.extension().string()); }

}  // namespace waymark::detail
