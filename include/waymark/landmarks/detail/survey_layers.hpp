#pragma once

#include <algorithm>
#include <vector>

#include <waymark/landmarks/survey_extractor.hpp>

// A survey has no rows as a scan has, so it is cut into level layers, which are read in much the same way.
namespace waymark::detail {

inline constexpr double kLayerThickness = 0.25;  // m
inline constexpr double kLayersTop = 7.0;        // m above the ground: a vehicle sees little that is higher

struct LayerPoint {
  Vector2 xy;
  double height;  ///< above the ground
};

struct Layer {
  double z = 0.0;  ///< of its middle
  std::vector<LayerPoint> points;
};

/// Sums over points, and the line that fits them.
struct LineSums {
  double count = 0.0;
  Vector2 sum = Vector2::Zero();
  double xx = 0.0, xy = 0.0, yy = 0.0;

  void add(const Vector2& p) {
    count += 1.0, sum += p, xx += p.x() * p.x(), xy += p.x() * p.y(), yy += p.y() * p.y();
  }
  void add(const LineSums& o) { count += o.count, sum += o.sum, xx += o.xx, xy += o.xy, yy += o.yy; }
};

struct FittedLine {
  explicit FittedLine(const LineSums& sums);

  double along(const Vector2& p) const { return tangent.dot(p - centre); }
  double across(const Vector2& p) const {
    return tangent.x() * (p.y() - centre.y()) - tangent.y() * (p.x() - centre.x());
  }
  Vector2 at(double along) const { return centre + tangent * along; }

  Vector2 centre, tangent;
  double spread, roughness;  ///< m: standard deviations along and across
};

/// What one layer shows of a pole or a corner.
struct UprightMark {
  Vector2 position;
  double z;
  double height;
  double width = 0.0;             ///< of a pole
  bool alone = false;             ///< whether a pole has next to nothing around it
  std::vector<Vector2> points{};  ///< of a pole
};

/// What one layer shows of a wall.
struct WallStrip {
  LineSums sums;
  Vector2 start, end;
  double z;
  double height;

  double length() const { return (end - start).norm(); }
};

/// Each list runs from the lowest layer up.
struct LayerSlices {
  std::vector<UprightMark> poles, corners;
  std::vector<UprightMark> sparse_poles;  ///< from layers twice as thick
  std::vector<WallStrip> walls;
};

/// Cuts what stands on the ground into layers, lowest first, with one point for each square of side `cell`.
/// The points of a square must follow each other in `cloud`.
std::vector<Layer> cut_layers(const Cloud& cloud, const std::vector<float>& heights, double cell,
                              double thickness);

/// Finds the slices of poles, walls and corners in layers whose coordinates run from 0 to `span`.
class LayerSlicer {
 public:
  LayerSlicer(double span, double max_pole_radius);

  void slice(const Layer& layer);

  /// Where points lie farther apart than a layer is thick, only thicker layers show a trunk's whole width.
  void slice_thick(const Layer& layer);

  LayerSlices slices;

 private:
  template <class Visit>
  void for_each_near(const Vector2& centre, double radius, const Visit& visit) const;
  int cell(double coordinate) const;
  void index(const Layer& layer);
  void slice_poles(double free_space, std::vector<UprightMark>& poles);
  void add_pole(const std::vector<int>& members, std::vector<UprightMark>& poles) const;
  void slice_walls();
  void grow_wall(int seed, FittedLine line, const std::vector<char>& is_straight);
  void slice_corners(std::size_t first_wall);

  double max_pole_radius_;
  int cells_;                       ///< along each side
  std::vector<int> starts_;         ///< where each cell's points begin
  std::vector<LayerPoint> points_;  ///< of the present layer, cell by cell
  std::vector<char> taken_;
  double z_ = 0.0;
};

/// Merges slices that lie above each other into landmarks.
std::vector<Landmark> stack_layers(const LayerSlices& slices, const SurveyExtractorOptions& options);

}  // namespace waymark::detail
