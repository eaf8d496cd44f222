#include <waymark/core/detail/option_check.hpp>
#include <waymark/landmark_io/exchange.hpp>

#include "io/file.hpp"
#include "io/rows.hpp"
#include "io/text.hpp"
#include "landmark_io/crs.hpp"
#include "landmark_io/formats.hpp"

namespace waymark {
namespace {

LandmarkImportOptions checked_import_options(LandmarkImportOptions options) {
  detail::OptionCheck("LandmarkImportOptions").positive("sigma", options.sigma);
  options.frame = checked_frame(options.frame);
  return options;
}

}  // namespace

LandmarkMap detail::parse_landmarks(std::string_view bytes, const LandmarkImportOptions& options) {
  if (is_map_file(bytes)) throw Error("the file is a waymark map already; use read_landmark_map");
  const std::string text = decode_text(bytes);
  std::size_t first = text.find_first_not_of(" \t\n");
  while (first != std::string::npos && comment_mark(std::string_view(text).substr(first)) > 0) {
    first = text.find_first_not_of(" \t\n", text.find('\n', first));
  }
  const bool is_json = first != std::string::npos && text[first] == '{';
  return is_json ? parse_geojson(text, options) : parse_landmark_table(text, options);
}

LandmarkMap import_landmarks(const std::filesystem::path& path, const LandmarkImportOptions& options) {
  const LandmarkImportOptions checked = checked_import_options(options);
  return detail::parse_file(path,
                            [&](std::string_view bytes) { return detail::parse_landmarks(bytes, checked); });
}

LandmarkFile read_landmark_file(const std::filesystem::path& path, const LandmarkImportOptions& options) {
  const LandmarkImportOptions checked = checked_import_options(options);
  return detail::parse_file(path, [&](std::string_view bytes) -> LandmarkFile {
    if (!detail::is_map_file(bytes)) return {detail::parse_landmarks(bytes, checked), true};
    const LandmarkMap map = detail::parse_map_file(bytes);
    return {LandmarkMap(map.landmarks(), detail::agreed_frame(map.frame(), checked.frame), map.surfaces()),
            false};
  });
}

void export_geojson(const std::filesystem::path& path, const LandmarkMap& map) {
  detail::write_file(path, detail::naming_file(path, [&] { return detail::format_geojson(map); }));
}

}  // namespace waymark
