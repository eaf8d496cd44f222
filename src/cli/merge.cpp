#include <algorithm>

#include <waymark/config/configuration.hpp>
#include <waymark/landmark_io/map_file.hpp>
#include <waymark/landmarks/map_update.hpp>
#include <waymark/matching/map_alignment.hpp>

#include "cli/map_output.hpp"
#include "landmark_io/projection.hpp"

namespace waymark::cli {
namespace {

/// m: maps in one frame are not this far off each other, so such a fit is a street that only looks alike.
constexpr double kMaxFrameError = 30.0;

/// A map that waits to be merged.
struct MapPiece {
  std::string name;
  LandmarkMap map;
  bool in_frame = false;  ///< its coordinates are the first map's, give or take the error of GNSS
};

MapPiece read_piece(const std::string& name, const MapFrame& frame, bool aligned) {
  const LandmarkMap map = read_landmark_map(name);
  const auto moved = detail::reprojected(map, frame);
  return {name, moved.value_or(map), moved || aligned};
}

/// How far an alignment moves the middle of a map.
double shift_of(const LandmarkMap& map, const Pose3& T_base_map) {
  Vector2 middle = Vector2::Zero();
  for (const Landmark& landmark : map.landmarks()) middle += landmark.position;
  middle /= static_cast<double>(map.size());
  return (to_pose2(T_base_map) * middle - middle).norm();
}

class MapMerge {
 public:
  MapMerge(const std::vector<std::string>& names, bool aligned, double merge_distance)
      : map_(read_landmark_map(names.front())), merge_distance_(merge_distance) {
    for (std::size_t i = 1; i < names.size(); ++i)
      waiting_.push_back(read_piece(names[i], map_.frame(), aligned));
  }

  Report run(const std::filesystem::path& output) {
    while (merge_overlapping() || merge_in_frame()) {
    }
    detail::JsonMembers json = {{"merged", detail::JsonText::list(merged_)}};
    std::vector<detail::JsonText> left_out;
    for (const MapPiece& piece : waiting_) {
      left_out.emplace_back(piece.name);
      lines_ += piece.name + ": shares no street with the first map or those joined to it\n";
    }
    json.emplace_back("left_out", detail::JsonText::list(left_out));
    report_.json = json;
    if (waiting_.empty()) {
      write_map(output, map_, report_);
    } else {
      report_.trustworthy = false;
      report_.summary = "nothing was written; give --aligned if the maps are in one frame";
    }
    report_.summary = lines_ + report_.summary;
    return report_;
  }

 private:
  using Piece = std::vector<MapPiece>::iterator;

  bool merge_overlapping() {
    for (auto piece = waiting_.begin(); piece != waiting_.end(); ++piece) {
      const MapAlignment alignment = align_maps(piece->map, map_);
      if (!alignment.accepted()) continue;
      if (piece->in_frame && shift_of(piece->map, alignment.T_target_source) > kMaxFrameError) continue;
      merge(piece, alignment);
      return true;
    }
    return false;
  }

  bool merge_in_frame() {
    const auto piece =
        std::find_if(waiting_.begin(), waiting_.end(), [](const MapPiece& p) { return p.in_frame; });
    if (piece == waiting_.end()) return false;
    if (align_maps(piece->map, map_).status != MatchStatus::no_match) {
      report_.warnings.push_back(piece->name + " resembles the others, but no fit near its stated place is " +
                                 "certain; shared landmarks may be doubled");
    }
    merge(piece, MapAlignment());
    return true;
  }

  void merge(Piece piece, const MapAlignment& alignment) {
    const MapUpdate update = merge_maps(map_, piece->map, alignment.T_target_source, merge_distance_);
    const bool fitted = alignment.accepted();
    merged_.push_back(detail::JsonText::object({{"file", piece->name},
                                                {"fitted", fitted},
                                                {"pairs", alignment.pairs},
                                                {"rms", fitted ? alignment.rms : detail::JsonText()},
                                                {"confirmed", update.confirmed},
                                                {"added", update.added}}));
    lines_ +=
        piece->name + (fitted ? ": fitted to " + fixed(alignment.rms, 3) + " m RMS" : ": taken as it is") +
        "; confirmed " + std::to_string(update.confirmed) + ", added " + std::to_string(update.added) + "\n";
    map_ = update.map;
    waiting_.erase(piece);
  }

  LandmarkMap map_;
  double merge_distance_;
  std::vector<MapPiece> waiting_;
  std::vector<detail::JsonText> merged_;
  std::string lines_;
  Report report_;
};

Report run_merge(const Arguments& arguments) {
  const std::vector<std::string>& names = arguments.lists.at("MAPS");
  if (names.size() < 2) throw Error("merge takes two maps or more");
  check_map_name(arguments.path("--output"));
  return MapMerge(names, arguments.has("--aligned"), arguments.config->updater.builder.merge_distance)
      .run(arguments.path("--output"));
}

}  // namespace

Command merge_command() {
  return {
      "merge",
      "Merge the landmark maps of several drives",
      {{"MAPS", "", Role::input, Need::several, "Two maps or more; the result is in the first one's frame"},
       {"--output", "MAP", Role::output, Need::required, "The map to write"},
       {"--aligned", "", Role::flag, Need::optional, "The maps are in one frame, and need not overlap"}},
      run_merge};
}

}  // namespace waymark::cli
