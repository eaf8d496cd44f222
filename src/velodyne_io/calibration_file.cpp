#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <vector>

#include <pugixml.hpp>
#include <yaml-cpp/yaml.h>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/velodyne_io/calibration_file.hpp>

#include "io/file.hpp"
#include "io/text.hpp"

namespace waymark::velodyne {
namespace {

constexpr std::size_t kMaxCalibrationBytes = 1 << 20;  // twenty times a factory file
constexpr std::size_t kMaxLasers = 64;
constexpr double kRadiansPerDegree = 3.141592653589793 / 180.0;
constexpr double kCentimetre = 0.01;

/// A value of a laser, as each format names it. YAML has our units.
struct LaserField {
  double Laser::*member;
  const char* yaml;
  const char* xml;  ///< null where XML keeps it in a list of its own
  double xml_unit;
  bool required;
};

constexpr std::array<LaserField, 11> kLaserFields{{
    {&Laser::elevation, "vert_correction", "vertCorrection_", kRadiansPerDegree, true},
    {&Laser::rotation, "rot_correction", "rotCorrection_", kRadiansPerDegree, true},
    {&Laser::distance, "dist_correction", "distCorrection_", kCentimetre, true},
    {&Laser::distance_x, "dist_correction_x", "distCorrectionX_", kCentimetre, false},
    {&Laser::distance_y, "dist_correction_y", "distCorrectionY_", kCentimetre, false},
    {&Laser::vertical_offset, "vert_offset_correction", "vertOffsetCorrection_", kCentimetre, false},
    {&Laser::horizontal_offset, "horiz_offset_correction", "horizOffsetCorrection_", kCentimetre, false},
    {&Laser::focal_distance, "focal_distance", "focalDistance_", kCentimetre, false},
    {&Laser::focal_slope, "focal_slope", "focalSlope_", 1.0, false},
    {&Laser::min_intensity, "min_intensity", nullptr, 1.0, false},
    {&Laser::max_intensity, "max_intensity", nullptr, 1.0, false},
}};

std::string_view without_blanks(std::string_view text) {
  constexpr std::string_view kBlanks = " \t\n";
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(kBlanks)));
  return text.substr(0, text.find_last_not_of(kBlanks) + 1);
}

double calibration_number(std::string_view text, const std::string& name) {
  const auto number = detail::parse_number(without_blanks(text));
  if (!number || !std::isfinite(number->value))
    throw Error(name + " is not a number: " + detail::in_quotes(text));
  return number->value;
}

/// Puts lasers in the order of their ids, whatever order the file has.
class LaserList {
 public:
  explicit LaserList(std::size_t count) {
    if (count == 0 || count > kMaxLasers) {
      throw Error("a calibration has 16, 32 or 64 lasers, but this one has " + std::to_string(count));
    }
    lasers_.resize(count);
    seen_.resize(count);
  }

  /// `text_of(name)` gives the text of one of the laser's values, if the file has it.
  template <class TextOf>
  void add(bool is_xml, const TextOf& text_of) {
    const std::size_t id = claim_id(is_xml ? "id_" : "laser_id", text_of(is_xml ? "id_" : "laser_id"));
    for (const LaserField& field : kLaserFields) {
      const char* key = is_xml ? field.xml : field.yaml;
      if (key == nullptr) continue;
      const std::string name = std::string(key) + " of laser " + std::to_string(id);
      if (const std::optional<std::string> text = text_of(key)) {
        lasers_[id].*field.member = calibration_number(*text, name) * (is_xml ? field.xml_unit : 1.0);
      } else if (field.required) {
        throw Error(name + " is missing");
      }
    }
  }

  std::vector<Laser> take() { return std::move(lasers_); }

 private:
  std::size_t claim_id(const std::string& key, const std::optional<std::string>& text) {
    if (!text) throw Error("a laser has no " + key);
    const double id = calibration_number(*text, key);
    if (id < 0.0 || id >= static_cast<double>(lasers_.size()) || id != std::floor(id)) {
      throw Error(key + " " + detail::to_text(id) + " is not one of 0 to " +
                  std::to_string(lasers_.size() - 1) + ", the ids of the " + std::to_string(lasers_.size()) +
                  " lasers listed");
    }
    const auto index = static_cast<std::size_t>(id);
    if (seen_[index]) throw Error("laser " + std::to_string(index) + " is listed twice");
    seen_[index] = true;
    return index;
  }

  std::vector<Laser> lasers_;
  std::vector<bool> seen_;
};

/// Calls `set(laser, value)` for each item of a list that goes by laser id.
template <class Set>
void read_xml_list(const pugi::xml_node& list, std::vector<Laser>& lasers, const Set& set) {
  std::size_t id = 0;
  for (const pugi::xml_node& item : list.children("item")) {
    if (id == lasers.size()) return;
    set(lasers[id],
        calibration_number(item.text().get(), std::string(list.name()) + " of laser " + std::to_string(id)));
    ++id;
  }
}

/// Files for 16 and 32 lasers are filled up to 64 with disabled or blank ones.
void drop_padding(std::vector<Laser>& lasers) {
  const auto is_padding = [](const Laser& laser) {
    return laser.distance == 0.0 && (!laser.enabled || laser.elevation == 0.0);
  };
  for (const std::ptrdiff_t count : {32, 16}) {
    if (static_cast<std::ptrdiff_t>(lasers.size()) > count &&
        std::all_of(lasers.begin() + count, lasers.end(), is_padding)) {
      lasers.resize(count);
    }
  }
}

Calibration parse_db_xml(std::string_view text) {
  pugi::xml_document document;
  const auto parsed =
      document.load_buffer(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
  if (!parsed) {
    const std::string_view before = text.substr(0, static_cast<std::size_t>(parsed.offset));
    throw Error("line " + std::to_string(1 + std::count(before.begin(), before.end(), '\n')) +
                " is not valid XML: " + parsed.description());
  }
  const pugi::xml_node db = document.child("boost_serialization").child("DB");
  if (!db.child("points_")) throw Error("not a Velodyne db.xml: it has no boost_serialization/DB/points_");
  const auto items = db.child("points_").children("item");
  LaserList list(static_cast<std::size_t>(std::distance(items.begin(), items.end())));
  for (const pugi::xml_node& item : items) {
    list.add(true, [&](const char* key) -> std::optional<std::string> {
      if (const pugi::xml_node value = item.child("px").child(key)) return value.text().get();
      return std::nullopt;
    });
  }
  Calibration calibration{list.take(), std::nullopt};
  read_xml_list(db.child("minIntensity_"), calibration.lasers,
                [](Laser& laser, double value) { laser.min_intensity = value; });
  read_xml_list(db.child("maxIntensity_"), calibration.lasers,
                [](Laser& laser, double value) { laser.max_intensity = value; });
  read_xml_list(db.child("enabled_"), calibration.lasers,
                [](Laser& laser, double value) { laser.enabled = value != 0.0; });
  drop_padding(calibration.lasers);
  if (const pugi::xml_node unit = db.child("distLSB_")) {
    calibration.range_unit = kCentimetre * calibration_number(unit.text().get(), "distLSB_");
  }
  return calibration;
}

/// A map's value as text: yaml-cpp's own numbers follow the global locale.
std::optional<std::string> yaml_text(const YAML::Node& map, const char* key) {
  std::optional<std::string> text;
  for (const auto& entry : map) {
    if (entry.first.Scalar() != key) continue;
    if (text) throw Error("line " + std::to_string(entry.first.Mark().line + 1) + " repeats " + key);
    text = entry.second.Scalar();
  }
  return text;
}

Calibration read_ros_yaml(const YAML::Node& root) {
  if (!root.IsMap() || !root["lasers"] || !root["lasers"].IsSequence()) {
    throw Error("not a Velodyne calibration: neither a db.xml nor YAML with a list named 'lasers'");
  }
  const YAML::Node entries = root["lasers"];
  if (const auto stated = yaml_text(root, "num_lasers");
      stated && calibration_number(*stated, "num_lasers") != static_cast<double>(entries.size())) {
    throw Error("num_lasers is " + detail::in_quotes(*stated) + ", but " + std::to_string(entries.size()) +
                " are listed");
  }
  LaserList list(entries.size());
  for (const auto& entry : entries) {
    if (!entry.IsMap()) throw Error("an entry of 'lasers' is not a set of named values");
    list.add(false, [&](const char* key) { return yaml_text(entry, key); });
  }
  Calibration calibration{list.take(), std::nullopt};
  if (const auto unit = yaml_text(root, "distance_resolution")) {
    calibration.range_unit = calibration_number(*unit, "distance_resolution");
  }
  return calibration;
}

Calibration parse_ros_yaml(const std::string& text) {
  try {
    return read_ros_yaml(YAML::Load(text));
  } catch (const YAML::Exception& error) {
    throw Error("line " + std::to_string(error.mark.line + 1) +
                " is not valid YAML: " + detail::in_quotes(error.msg));
  }
}

}  // namespace

Calibration parse_calibration(std::string_view bytes) {
  if (bytes.size() > kMaxCalibrationBytes) throw Error("not a Velodyne calibration: it is larger than 1 MiB");
  const std::string text = detail::decode_text(bytes);
  Calibration calibration =
      without_blanks(text).substr(0, 1) == "<" ? parse_db_xml(text) : parse_ros_yaml(text);
  validate(calibration);
  return calibration;
}

Calibration read_calibration(const std::filesystem::path& path) {
  return detail::parse_file(path, parse_calibration);
}

}  // namespace waymark::velodyne
