#include <array>
#include <cmath>
#include <map>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/drive/rig_file.hpp>

#include "io/file.hpp"
#include "io/text.hpp"
#include "io/yaml_text.hpp"

namespace waymark {
namespace detail {
namespace {

using RigEntries = std::map<std::string, YAML::Node>;

/// The values of a YAML map by their keys, which must be `first` or `second`, and have a value.
RigEntries rig_entries(const YAML::Node& node, const std::string& first, const std::string& second,
                       const std::string& example) {
  if (!node.IsMap()) fail_at(node.Mark(), "expected " + example);
  RigEntries entries;
  for (const auto& entry : node) {
    const std::string key = entry.first.Scalar();
    if (key != first && (key != second || key.empty()))
      fail_at(entry.first.Mark(), "unknown key " + in_quotes(key).append("; expected ").append(example));
    if (entry.second.IsNull()) fail_at(entry.first.Mark(), key + " has no value");
    if (!entries.emplace(key, entry.second).second) fail_at(entry.first.Mark(), key + " is given twice");
  }
  return entries;
}

Pose3 mounting_in(const YAML::Node& owner, const RigEntries& entries) {
  if (entries.count("mount") == 0) fail_at(owner.Mark(), "mount: [x, y, z, roll, pitch, yaw] is missing");
  const YAML::Node& list = entries.at("mount");
  if (!list.IsSequence()) fail_at(list.Mark(), "mount takes a list in brackets: [x, y, z, roll, pitch, yaw]");
  std::vector<double> numbers;
  for (const auto& item : list) {
    const auto number = parse_number(item.Scalar());
    if (!number) fail_at(list.Mark(), "mount holds " + in_quotes(item.Scalar()) + ", which is not a number");
    numbers.push_back(number->value);
  }
  try {
    return make_mounting(numbers);
  } catch (const Error& error) {
    fail_at(list.Mark(), std::string("mount ") + error.what());
  }
}

std::vector<RigLidar> lidars_in(const YAML::Node& list) {
  const std::string example = "\"- {source: NAME, mount: [x, y, z, roll, pitch, yaw]}\"";
  if (!list.IsSequence() || list.size() == 0) fail_at(list.Mark(), "lidars takes a list of " + example);
  std::vector<RigLidar> lidars;
  std::map<std::string, int> lines;
  for (const auto& item : list) {
    const RigEntries entries = rig_entries(item, "source", "mount", example);
    const std::string source = entries.count("source") > 0 ? entries.at("source").Scalar() : "";
    if (source.empty())
      fail_at(item.Mark(), "the LiDAR has no source, such as a subfolder's name or IP:PORT");
    const auto [earlier, is_new] = lines.emplace(source, item.Mark().line + 1);
    if (!is_new) {
      fail_at(item.Mark(), "the source " + in_quotes(source) + " was already given on line " +
                               std::to_string(earlier->second));
    }
    lidars.push_back({source, mounting_in(item, entries)});
  }
  return lidars;
}

}  // namespace
}  // namespace detail

Pose3 make_mounting(const std::vector<double>& numbers) {
  constexpr std::array<const char*, 6> kNames = {"x", "y", "z", "roll", "pitch", "yaw"};
  constexpr double kLongestArm = 100.0;  // m
  constexpr double kFullTurn = 6.3;      // rad, rounded up
  constexpr double kHalfTurn = 3.2;
  if (numbers.size() != kNames.size()) {
    throw Error("takes 6 numbers (x, y, z, roll, pitch, yaw) with decimal points, but has " +
                std::to_string(numbers.size()));
  }
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    const double size = std::abs(numbers[i]);
    const std::string has = std::string("has ") + kNames[i] + " " + detail::to_text(numbers[i]);
    if (!std::isfinite(size)) throw Error(has + ", which is not finite");
    if (i < 3 && size > kLongestArm) throw Error(has + ", which is too far for metres");
    // Nobody means a whole number of radians that is over half a turn.
    if (i >= 3 && (size > kFullTurn || (size > kHalfTurn && size == std::round(size)))) {
      throw Error(has + ", which looks like degrees; in radians that is " +
                  detail::fixed(to_radians(numbers[i]), 4));
    }
  }
  return make_pose({numbers[0], numbers[1], numbers[2]}, numbers[3], numbers[4], numbers[5]);
}

Rig parse_rig(std::string_view bytes) {
  std::vector<YAML::Node> documents;
  for (const YAML::Node& document : detail::load_yaml(bytes)) {
    if (!document.IsNull()) documents.push_back(document);
  }
  if (documents.empty()) throw Error("holds no \"lidars:\"");
  if (documents.size() > 1)
    detail::fail_at(documents[1].Mark(), "a second document begins; a file is one rig");
  const auto entries = detail::rig_entries(documents[0], "lidars", "imu", R"("lidars:", and perhaps "imu:")");
  if (entries.count("lidars") == 0) detail::fail_at(documents[0].Mark(), "\"lidars:\" is missing");
  Rig rig{detail::lidars_in(entries.at("lidars"))};
  if (const auto imu = entries.find("imu"); imu != entries.end()) {
    const std::string example = "\"imu: {mount: [x, y, z, roll, pitch, yaw]}\"";
    rig.T_vehicle_imu =
        detail::mounting_in(imu->second, detail::rig_entries(imu->second, "mount", "", example));
  }
  return rig;
}

Rig read_rig(const std::filesystem::path& path) { return detail::parse_file(path, parse_rig); }

}  // namespace waymark
