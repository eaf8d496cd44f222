#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "landmark_io/crs.hpp"

namespace waymark::detail {

/// What an imported file says about a landmark, beside where it is.
struct LandmarkAttributes {
  std::optional<LandmarkKind> kind;
  std::optional<double> sigma;
  std::optional<Matrix2> covariance;
  std::optional<bool> two_sided;
  double radius = 0.0;
  double elevation = NAN;  ///< for places without a height
  std::uint32_t sightings = 1;
};

/// Both give nothing for a missing value, and throw for one that they do not know.
std::optional<LandmarkKind> parse_kind(std::string_view word);
std::optional<bool> parse_two_sided(std::string_view word);

/// Turns the points and lines of an imported file into a map. Places are x, y and z, or longitude, latitude
/// and height; the third number may be NaN.
class LandmarkCollector {
 public:
  /// `geodetic` says which of the two the places are.
  LandmarkCollector(MapFrame frame, bool geodetic, double default_sigma);

  /// A pole or a corner.
  void add_point(const Vector3& place, const LandmarkAttributes& attributes);
  /// A wall for each segment, two-sided unless the attributes say otherwise.
  void add_line(const std::vector<Vector3>& places, const LandmarkAttributes& attributes);
  /// The walls around a building, facing out, or those around its courtyard, facing in.
  void add_ring(std::vector<Vector3> places, bool courtyard, LandmarkAttributes attributes);

  /// Throws if nothing was added.
  LandmarkMap finish();

 private:
  Vector3 to_map(const Vector3& place);
  double sigma_of(const LandmarkAttributes& attributes) const;
  void add(Landmark landmark, double z, const LandmarkAttributes& attributes);

  MapFrame frame_;
  bool geodetic_;
  double default_sigma_;
  std::optional<MapProjection> projection_;
  std::vector<Landmark> landmarks_;
};

}  // namespace waymark::detail
