#include "config/sections.hpp"

namespace waymark::detail::yaml {
namespace {

Section ground_section(Configuration& config) {
  auto& [cell_size, max_height, max_depth, threads] = config.ground;
  return {"ground",
          "Finding the ground: segment, track, register, changes",
          {field("cell_size", cell_size, "m: the lowest point of each cell is a sample of the terrain"),
           field("max_height", max_height, "m: points higher above the terrain are obstacles"),
           field("max_depth", max_depth, "m: points deeper under the terrain are clutter")},
          checked_by<GridGround>(config.ground)};
}

Section two_level_section(Configuration& config) {
  auto& [cell_size, max_gap, min_points, threads, beam_gap_ratio, vehicle_gap_ratio] = config.two_level;
  return {
      "two_level",
      "Clustering objects: segment, track",
      {field("cell_size", cell_size, "m: the fine grid's; neighbours two cells apart are told apart"),
       field("max_gap", max_gap, "m: the coarse grid's cell, and the widest horizontal gap within an object"),
       field("min_points", min_points, "smaller groups are no cluster"),
       field("beam_gap_ratio", beam_gap_ratio, "gaps up to this share of the range are always bridged"),
       field("vehicle_gap_ratio", vehicle_gap_ratio, "and up to this share, within a vehicle")},
      checked_by<TwoLevelClusterer>(config.two_level)};
}

Section flood_fill_section(Configuration& config) {
  auto& [cell_size, min_points, threads] = config.flood_fill;
  return {"flood_fill",
          "Clustering for alignment: register, changes",
          {field("cell_size", cell_size,
                 "m: objects less than a cell apart are joined, and some up to two cells"),
           field("min_points", min_points, "smaller groups are no cluster")},
          checked_by<FloodFillClusterer>(config.flood_fill)};
}

Section hough_section(Configuration& config) {
  auto& [cell_size, max_range, max_peaks, threads] = config.hough;
  return {
      "hough",
      "Coarse alignment: register, changes",
      {field("cell_size", cell_size, "m: the accumulator's step in x and y; the step in yaw follows from it"),
       field("max_range", config.hough_range, "m: farther points do not vote; auto: the registrar's"),
       field("max_peaks", max_peaks, "distinct poses to keep")},
      [&config] { make_hough(config); }};
}

Section registrar_section(Configuration& config) {
  auto& [voxel_size, max_range, max_height, min_overlap, min_evidence, min_contrast, max_rival_ratio, threads,
         min_height] = config.registrar;
  return {
      "registrar",
      "Aligning two clouds: register, changes",
      {field("voxel_size", voxel_size, "m: both clouds are thinned to this first"),
       field("max_range", max_range, "m from the source's origin: points beyond are not used"),
       field("min_height", min_height,
             "m above the ground: kerbs and grass, which are lower, are not obstacles"),
       field("max_height", max_height, "m above the ground: only what is lower votes and counts as evidence"),
       field("min_overlap", min_overlap, "0 to 1: the least overlap to accept"),
       field("min_evidence", min_evidence, "0 to 1: the least evidence to accept"),
       field("min_contrast", min_contrast, "0 to 1: the least contrast to accept"),
       field("max_rival_ratio", max_rival_ratio,
             "refuse if another pose has more than this share of the best one's evidence")},
      checked_by<Registrar>(config.registrar)};
}

Section changes_section(Configuration& config) {
  auto& [tolerance, min_range, min_points, threads] = config.changes;
  return {"changes",
          "Comparing two clouds: changes",
          {field("tolerance", tolerance,
                 "m; nearer points are the same. Above the alignment's error and a survey's spacing"),
           field("min_range", min_range,
                 "m; what is nearer to its own sensor may be the vehicle, and is never a change"),
           field("min_points", min_points,
                 "of an object that must be in plainly empty space for it to be a change")},
          checked_by<ChangeDetector>(config.changes)};
}

}  // namespace

std::vector<Section> cloud_sections(Configuration& config) {
  return {ground_section(config), two_level_section(config), flood_fill_section(config),
          hough_section(config),  registrar_section(config), changes_section(config)};
}

}  // namespace waymark::detail::yaml
