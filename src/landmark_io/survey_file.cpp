#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <system_error>

#include <unistd.h>

#include <waymark/core/error.hpp>
#include <waymark/io/cloud_file.hpp>
#include <waymark/landmarks/survey_file.hpp>

#include "io/file.hpp"
#include "landmark_io/projection.hpp"
#include "landmarks/survey_tiles.hpp"

namespace waymark {
namespace {

using detail::TileKey;
using detail::TilePoint;

/// Tiles' points in a temporary file. It has no name, so it is gone however the program ends.
class TileSpill {
 public:
  /// Leaves the tiles in `bins`, empty.
  void take(detail::TileBins& bins) {
    if (!file_) open();
    for (auto& [key, bin] : bins.tiles) {
      const std::vector<TilePoint> points = std::exchange(bin, {});
      if (points.empty()) continue;
      blocks_.insert({key, {::ftello(file_.get()), points.size()}});
      if (std::fwrite(points.data(), sizeof(TilePoint), points.size(), file_.get()) != points.size()) fail();
    }
    if (std::fflush(file_.get()) != 0) fail();
  }

  void give(const TileKey& key, detail::TileMapper& mapper) {
    std::vector<TilePoint> points;
    for (auto [block, end] = blocks_.equal_range(key); block != end; ++block) {
      points.resize(block->second.count);
      if (::fseeko(file_.get(), block->second.offset, SEEK_SET) != 0 ||
          std::fread(points.data(), sizeof(TilePoint), points.size(), file_.get()) != points.size())
        fail();
      mapper.add(points);
    }
  }

 private:
  struct Block {
    off_t offset;
    std::size_t count;
  };
  struct Close {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };

  void open() {
    const char* named = std::getenv("TMPDIR");
    folder_ = named != nullptr && *named != 0 ? named : "/tmp";
    std::string name = folder_ + "/waymark-tiles-XXXXXX";
    const int descriptor = ::mkstemp(name.data());
    if (descriptor < 0) fail();
    ::unlink(name.c_str());
    file_.reset(::fdopen(descriptor, "w+b"));
    if (file_) return;
    ::close(descriptor);
    fail();
  }

  [[noreturn]] void fail() const {
    const std::string cause = std::generic_category().message(errno);
    throw Error(folder_ + ": cannot keep the cloud's tiles: " + cause + "; TMPDIR names another folder");
  }

  std::string folder_;
  std::unique_ptr<std::FILE, Close> file_;
  std::multimap<TileKey, Block> blocks_;
};

std::size_t points_held(const detail::TileBins& bins) {
  std::size_t count = 0;
  for (const auto& [key, points] : bins.tiles) count += points.size();
  return count;
}

}  // namespace

SurveyMap map_survey_file(const std::filesystem::path& path, const SurveyFileOptions& options) {
  detail::TileBins bins(options.extractor);
  const MapFrame wanted = detail::checked_frame(options.frame);
  CloudReader reader(path);
  const MapFrame frame = detail::naming_file(path, [&] {
    return detail::agreed_frame(detail::checked_frame({reader.crs(), {}}), wanted);
  });

  TileSpill spill;
  std::size_t count = 0;
  for (Cloud chunk; reader.next(chunk); count += chunk.size()) {
    bins.add(chunk);
    if (points_held(bins) > options.buffered_points) spill.take(bins);
  }
  detail::TileMapper mapper(options.extractor);
  for (auto& [key, points] : bins.tiles) {
    mapper.add(std::exchange(points, {}));
    spill.give(key, mapper);
    mapper.finish(key);
  }
  return {LandmarkMap(std::move(mapper.landmarks), frame), count, bins.dropped_points};
}

}  // namespace waymark
