#include <algorithm>
#include <cmath>
#include <utility>

#include <waymark/drive/drive_writer.hpp>

#include "io/file.hpp"
#include "io/text.hpp"

namespace waymark {
namespace {

namespace fs = std::filesystem;

fs::path checked_new_folder(const fs::path& output) {
  std::error_code ignored;
  if (fs::is_directory(output, ignored) && fs::is_empty(output, ignored)) return output;
  if (fs::exists(output, ignored))
    throw Error(output.string() + ": already exists; a drive is written to a new or empty folder");
  if (output == "-" || has_cloud_extension(output))
    throw Error(output.string() + ": a drive becomes a folder of clouds, not one cloud; name a folder");
  return output;
}

std::string scan_name(std::size_t index) {
  constexpr std::size_t kDigits = 6;
  const std::string number = std::to_string(index);
  return std::string(kDigits - std::min(kDigits, number.size()), '0') + number + ".pcd";
}

/// Runs `write`, and puts the folder's own name into an Error that it throws.
template <class Write>
void write_staged(const StagedOutput& folder, const Write& write) {
  try {
    write();
  } catch (const Error& error) {
    throw Error(folder.renamed(error.what()));
  }
}

}  // namespace

DriveWriter::DriveWriter(const fs::path& folder, CloudWriteOptions options)
    : folder_(checked_new_folder(folder)), options_(std::move(options)) {
  if (std::error_code error; !fs::create_directory(folder_.path(), error))
    detail::fail_to("write", folder, error.value());
}

bool DriveWriter::add(double time, CloudView scan) {
  if (!std::isfinite(time) || (scans_ > 0 && time <= last_time_)) return false;
  write_staged(folder_, [&] { write_cloud(folder_.path() / scan_name(scans_), scan, options_); });
  ++scans_;
  last_time_ = time;
  detail::append_exact(times_, time);
  times_ += '\n';
  return true;
}

void DriveWriter::commit() {
  write_staged(folder_, [&] { detail::write_file(folder_.path() / "times.txt", times_); });
  folder_.commit();
}

}  // namespace waymark
