#include "cli/map_output.hpp"

#include <algorithm>

#include <waymark/landmark_io/exchange.hpp>
#include <waymark/landmark_io/map_file.hpp>
#include <waymark/landmark_io/projection.hpp>

namespace waymark::cli {

MapFrame frame_from(const Arguments& arguments) {
  MapFrame frame;
  if (arguments.has("--crs")) frame.crs = arguments.text("--crs");
  if (arguments.has("--origin")) {
    const auto origin = arguments.numbers("--origin", "LAT,LON,HEIGHT");
    frame.origin = {origin[0], origin[1], origin[2]};
  }
  return checked_frame(frame);
}

void describe_map(const LandmarkMap& map, Report& report) {
  const char* separator = "";
  report.json.emplace_back("landmarks", map.size());
  for (const LandmarkKind kind : {LandmarkKind::pole, LandmarkKind::corner, LandmarkKind::wall}) {
    const auto count = std::count_if(map.landmarks().begin(), map.landmarks().end(),
                                     [&](const Landmark& l) { return l.kind == kind; });
    const std::string name = std::string(to_string(kind)) + "s";
    report.json.emplace_back(name, count);
    report.summary += separator + name + " " + std::to_string(count);
    separator = ", ";
  }
  const SurfaceMap& surfaces = map.surfaces();
  report.json.emplace_back("surfels", surfaces.size());
  report.json.emplace_back("voxel_size", surfaces.empty() ? JsonText() : surfaces.voxel_size());
  if (!surfaces.empty()) report.summary += ", surfels " + std::to_string(surfaces.size());
  const std::string& crs = map.frame().crs;
  report.json.emplace_back("crs", crs.empty() ? JsonText() : crs);
  if (!crs.empty()) report.summary += ", in " + crs;
}

void check_map_name(const std::filesystem::path& output) {
  if (has_extension(output, {".csv"}))
    throw Error(output.string() + ": a map is exported as .geojson, not as .csv");
}

void write_map(const std::filesystem::path& output, const LandmarkMap& map, Report& report) {
  describe_map(map, report);
  const bool exported = has_extension(output, {".geojson", ".json"});
  report.trustworthy = !map.empty() || (!exported && !map.surfaces().empty());
  if (!report.trustworthy) {
    report.summary = "found no landmarks; nothing was written";
  } else if (exported) {
    export_geojson(output, map);
    if (is_local(map.frame())) {
      report.warnings.emplace_back(
          "the GeoJSON is in local metres; give --crs or --origin for longitude and latitude");
    }
  } else {
    write_landmark_map(output, map);
    if (map.empty()) report.warnings.emplace_back("found no landmarks; the map has surfaces alone");
  }
}

}  // namespace waymark::cli
