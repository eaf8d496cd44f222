#include "io/file.hpp"

#include <map>
#include <numeric>
#include <sstream>

#include "config/sections.hpp"
#include "io/rows.hpp"
#include "io/yaml_text.hpp"

namespace waymark::detail::yaml {
namespace {

constexpr const char* kThreadsHelp =
    "for each stage that can use several; the result is the same with any number";

std::vector<Section> sections_of(Configuration& config) {
  std::vector<Section> all;
  for (const auto group : {input_sections, mapping_sections, cloud_sections, tracking_sections}) {
    const std::vector<Section> some = group(config);
    all.insert(all.end(), some.begin(), some.end());
  }
  return all;
}

std::size_t edit_distance(const std::string& a, const std::string& b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), std::size_t{0});
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j)
      diagonal = std::exchange(
          row[j], std::min({row[j] + 1, row[j - 1] + 1, diagonal + (letter == b[j - 1] ? 0 : 1)}));
  }
  return row.back();
}

class ConfigReader {
 public:
  explicit ConfigReader(Configuration& config) : config_(config), sections_(sections_of(config)) {}

  void read(const YAML::Node& root) {
    if (root.IsNull()) return;
    if (!root.IsMap())
      fail_at(root.Mark(), "expected keys such as \"threads: 2\"; see waymark --print-config");
    for (const auto& entry : root) {
      const std::string name = note_key(entry.first, "");
      const auto section =
          std::find_if(sections_.begin(), sections_.end(), [&](const Section& s) { return s.name == name; });
      if (section != sections_.end()) {
        read_section(*section, entry.second);
      } else if (name == "threads") {
        read_threads(entry.second);
      } else {
        fail_unknown(name, "");
      }
    }
  }

 private:
  /// Gives the key's full name, such as "tracker.max_range".
  std::string note_key(const YAML::Node& key, const std::string& prefix) {
    std::string name = prefix + key.Scalar();
    const auto [first, is_new] = marks_.emplace(name, key.Mark());
    if (!is_new)
      fail_at(key.Mark(), name + " was already given on line " + std::to_string(first->second.line + 1));
    return name;
  }

  void read_threads(const YAML::Node& node) {
    constexpr double kMostThreads = 256.0;
    const auto number = parse_number(node.Scalar());
    if (!number || !(number->value >= 1.0 && number->value <= kMostThreads))
      fail_at(marks_.at("threads"), "threads must be between 1 and " + spelt(kMostThreads));
    read_field(field("threads", config_.threads, kThreadsHelp), "threads", node);
  }

  void read_section(const Section& section, const YAML::Node& node) {
    last_section_ = section.name;
    if (node.IsNull()) return;
    if (node.Scalar().find(':') != std::string::npos) fail_at(node.Mark(), "put a space after the colon");
    if (!node.IsMap()) {
      fail_at(marks_.at(section.name), section.name + " takes indented keys, such as \"" +
                                           section.fields[0].key + ": " + section.fields[0].shown + '"');
    }
    const std::string prefix = section.name + '.';
    for (const auto& entry : node) {
      const std::string name = note_key(entry.first, prefix);
      const auto found = std::find_if(section.fields.begin(), section.fields.end(),
                                      [&](const Field& f) { return prefix + f.key == name; });
      if (found == section.fields.end()) fail_unknown(name, prefix);
      read_field(*found, name, entry.second);
    }
    try {
      section.check();
    } catch (const Error& error) {
      fail_check(section.name, error.what());
    }
  }

  void read_field(const Field& target, const std::string& name, const YAML::Node& node) const {
    if (node.IsNull()) fail_at(marks_.at(name), name + " has no value");
    if (node.IsMap()) fail_at(marks_.at(name), name + " takes a value, not keys");
    Words words;
    if (node.IsScalar()) words.push_back(node.Scalar());
    for (const auto& item : node) words.push_back(item.Scalar());
    try {
      target.read(words);
    } catch (const Error& error) {
      fail_at(marks_.at(name), name + ' ' + error.what());
    }
  }

  /// A stage says "SomeOptions::key must be...", which leads to the key's line.
  [[noreturn]] void fail_check(const std::string& section, const std::string& message) const {
    const std::size_t colons = message.find("::");
    if (colons == std::string::npos) fail_at(marks_.at(section), section + ": " + message);
    const std::string cause = section + '.' + message.substr(colons + 2);
    const auto key = marks_.find(cause.substr(0, cause.find(' ')));
    fail_at(key == marks_.end() ? marks_.at(section) : key->second, cause);
  }

  /// Suggests the nearest key, which may be a right one in the wrong place. Ties go to this level, and then
  /// to the section that was meant: the one before a dot, or else the one above.
  [[noreturn]] void fail_unknown(const std::string& name, const std::string& prefix) const {
    std::string word = lower_case(name.substr(prefix.size()));
    std::string meant = last_section_ + '.';
    if (const std::size_t dot = word.rfind('.'); dot != std::string::npos) {
      meant = word.substr(0, dot + 1);
      word.erase(0, dot + 1);
    }
    std::string hint = "see waymark --print-config";
    std::size_t least = std::numeric_limits<std::size_t>::max();
    const auto offer = [&](const std::string& place, const std::string& key) {
      const std::size_t edits = edit_distance(word, lower_case(key));
      const std::size_t distance = 4 * edits + (place == prefix ? 0 : place == meant ? 5 : 6);
      if (distance >= least || 2 * edits > std::max(word.size(), key.size())) return;
      least = distance;
      hint = "did you mean " + key +
             (place == prefix ? "?"
              : place.empty() ? ", without indentation?"
                              : ", indented under " + place.substr(0, place.size() - 1) + '?');
    };
    offer("", "threads");
    for (const Section& section : sections_) {
      offer("", section.name);
      for (const Field& known : section.fields) offer(section.name + '.', known.key);
    }
    fail_at(marks_.at(name), "unknown key " + in_quotes(name) + "; " + hint);
  }

  Configuration& config_;
  std::vector<Section> sections_;
  std::map<std::string, YAML::Mark> marks_;
  std::string last_section_;
};

std::string yaml_line(const std::string& indent, const Field& entry) {
  constexpr std::size_t kCommentColumn = 34;
  std::string line = indent + entry.key + ": " + entry.shown;
  line.resize(std::max(kCommentColumn, line.size() + 2), ' ');
  return line + "# " + entry.help + '\n';
}

/// The items of "[1, 2, 3]", or else the text as one word.
Words words_of(const std::string& text) {
  if (text.size() < 2 || text.front() != '[' || text.back() != ']') return {text};
  Words words;
  std::istringstream items(text.substr(1, text.size() - 2));
  for (std::string item; std::getline(items, item, ',');) words.emplace_back(trimmed(item));
  return words;
}

void spread_threads(Configuration& config) {
  for (int* threads :
       {&config.ground.threads, &config.flood_fill.threads, &config.two_level.threads, &config.hough.threads,
        &config.surface_matcher.threads, &config.registrar.threads, &config.lidar_odometry.threads,
        &config.slam.threads, &config.changes.threads, &config.tracker.threads})
    *threads = config.threads;
}

}  // namespace
}  // namespace waymark::detail::yaml

namespace waymark {

Configuration parse_configuration(std::string_view bytes) {
  using namespace detail::yaml;
  Configuration config;
  ConfigReader reader(config);
  for (const YAML::Node& document : detail::load_yaml(bytes)) reader.read(document);
  spread_threads(config);
  config.slam.matcher = config.matcher;
  return config;
}

Configuration read_configuration(const std::filesystem::path& path) {
  if (std::error_code ignored; std::filesystem::file_size(path, ignored) == 0) return {};
  Configuration config = detail::parse_file(path, parse_configuration);
  if (!config.calibration_file.empty())
    config.calibration_file =
        std::filesystem::absolute(path.parent_path() / config.calibration_file).string();
  return config;
}

void set_option(Configuration& config, const std::string& key, const std::string& value) {
  using namespace detail::yaml;
  Configuration changed = config;
  std::vector<Field> fields = {field("threads", changed.threads, kThreadsHelp)};
  for (const Section& section : sections_of(changed)) {
    for (const Field& entry : section.fields) fields.emplace_back(entry).key = section.name + '.' + entry.key;
  }
  const auto found = std::find_if(fields.begin(), fields.end(), [&](const Field& f) { return f.key == key; });
  if (found == fields.end()) throw Error(key + " is not a key of the configuration");
  try {
    found->read(words_of(value));
  } catch (const Error& error) {
    throw Error(key + ' ' + error.what());
  }
  if (key == "threads") spread_threads(changed);
  if (key.rfind("matcher.", 0) == 0) changed.slam.matcher = changed.matcher;
  config = std::move(changed);
}

std::vector<double> parse_numbers(const std::string& text, const std::string& form) {
  detail::Cells cells;
  detail::split_row(text, ',', cells);
  std::vector<double> values;
  for (const std::string_view cell : cells) {
    const auto number = detail::parse_number(cell);
    if (number && std::isfinite(number->value)) values.push_back(number->value);
  }
  const auto count = static_cast<std::size_t>(std::count(form.begin(), form.end(), ',')) + 1;
  if (cells.size() != count || values.size() != count) {
    throw Error("takes " + form + " in numbers with decimal points, not " + detail::in_quotes(text));
  }
  return values;
}

std::string to_yaml(Configuration config) {
  using namespace detail::yaml;
  std::string text = "# Options for waymark --config. Keys that are left out keep their defaults.\n\n" +
                     yaml_line("", field("threads", config.threads, kThreadsHelp));
  for (const Section& section : sections_of(config)) {
    section.check();
    text += "\n# " + section.help + '\n' + section.name + ":\n";
    for (const Field& entry : section.fields) text += yaml_line("  ", entry);
  }
  return text;
}

}  // namespace waymark
