#include <cstdlib>
#include <string>

#include <sys/mman.h>
#include <unistd.h>

#include <waymark/velodyne_io/capture_file.hpp>

#include "fuzz.hpp"

WAYMARK_FUZZ(bytes) {
  static const int file = ::memfd_create("capture", 0);
  if (::ftruncate(file, 0) != 0 || ::pwrite(file, bytes.data(), bytes.size(), 0) < 0) std::abort();
  const std::string path = "/proc/self/fd/" + std::to_string(file);
  waymark::velodyne::is_capture_file(path);
  waymark::velodyne::CaptureReader reader(path);
  while (const auto packet = reader.next()) {
    // The copy shows the sanitizer whether all of the packet lies within its frame.
    const std::string payload(static_cast<const char*>(packet->data), packet->size);
    if (bytes.find(payload) == std::string_view::npos) std::abort();
  }
}
