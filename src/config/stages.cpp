#include <waymark/config/configuration.hpp>

namespace waymark {

HoughMatcher make_hough(const Configuration& config) {
  HoughMatcherOptions options = config.hough;
  options.max_range = config.hough_range.value_or(config.registrar.max_range);
  return HoughMatcher(options);
}

Registrar make_registrar(const Configuration& config) {
  return {config.registrar, GridGround(config.ground), FloodFillClusterer(config.flood_fill),
          make_hough(config)};
}

Segmenter make_segmenter(const Configuration& config) {
  return Segmenter(GridGround(config.ground), TwoLevelClusterer(config.two_level));
}

}  // namespace waymark
