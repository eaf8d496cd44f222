#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <memory>
#include <system_error>

#include <unistd.h>

#include <waymark/core/error.hpp>
#include <waymark/io/cloud_file.hpp>
#include <waymark/landmark_io/survey_file.hpp>
#include <waymark/landmarks/survey_extractor.hpp>

#include "io/file.hpp"
#include "landmark_io/crs.hpp"

namespace waymark {
namespace {

using detail::survey::Tile;
using detail::survey::TileBins;
using detail::survey::TileKey;
using detail::survey::TileMapper;
using detail::survey::TilePoint;

/// Tiles' points in a temporary file. It has no name, so it is gone however the program ends.
class TileSpill {
 public:
  /// Leaves the tiles in `bins`, empty.
  void take(TileBins& bins) {
    if (!file_) open();
    for (Tile* tile : bins.sorted_tiles()) {
      const std::vector<TilePoint> points = std::exchange(tile->points, {});
      if (points.empty()) continue;
      points_ += points.size();
      blocks_.insert({tile->key, {::ftello(file_.get()), points.size()}});
      if (std::fwrite(points.data(), sizeof(TilePoint), points.size(), file_.get()) != points.size()) fail();
    }
    if (std::fflush(file_.get()) != 0) fail();
  }

  std::size_t points() const { return points_; }

  /// Returns how many points that were.
  std::size_t give(const TileKey& key, TileMapper& mapper) {
    std::size_t given = 0;
    std::vector<TilePoint> points;
    for (auto [block, end] = blocks_.equal_range(key); block != end; ++block) {
      points.resize(block->second.count);
      if (::fseeko(file_.get(), block->second.offset, SEEK_SET) != 0 ||
          std::fread(points.data(), sizeof(TilePoint), points.size(), file_.get()) != points.size())
        fail();
      mapper.add(points);
      given += points.size();
    }
    return given;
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
  std::size_t points_ = 0;
};

double share_of(std::size_t part, std::size_t whole) {
  return whole > 0 ? static_cast<double>(part) / static_cast<double>(whole) : 0.0;
}

}  // namespace

SurveyMap map_survey_file(const std::filesystem::path& path, const SurveyFileOptions& options) {
  return map_survey_file(path, options, nullptr);
}

SurveyMap map_survey_file(const std::filesystem::path& path, const SurveyFileOptions& options,
                          const std::function<void(const SurveyProgress&)>& on_progress) {
  TileMapper mapper(options.extractor);
  TileBins bins(options.extractor.tile_size);
  const MapFrame wanted = checked_frame(options.frame);
  CloudReader reader(path);
  const MapFrame frame = detail::naming_file(path, [&] {
    return detail::agreed_frame(checked_frame({reader.crs(), {}}), wanted);
  });

  TileSpill spill;
  std::size_t count = 0;
  for (Cloud chunk; reader.next(chunk);) {
    bins.add(chunk);
    if (bins.points_held() > options.buffered_points) spill.take(bins);
    count += chunk.size();
    if (on_progress) on_progress({share_of(count, reader.point_count().value_or(0)), 0.0});
  }
  const std::size_t binned = bins.points_held() + spill.points();
  std::size_t mapped = 0;
  for (Tile* tile : bins.sorted_tiles()) {
    mapped += tile->points.size();
    mapper.add(std::exchange(tile->points, {}));
    mapped += spill.give(tile->key, mapper);
    mapper.finish(tile->key);
    if (on_progress) on_progress({1.0, share_of(mapped, binned)});
  }
  return {LandmarkMap(mapper.take_landmarks(), frame, mapper.surfaces()), count, bins.dropped_points()};
}

}  // namespace waymark
