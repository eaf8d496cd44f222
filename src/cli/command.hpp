#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <initializer_list>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include <waymark/core/error.hpp>
#include <waymark/io/json_text.hpp>

namespace waymark {
struct Configuration;
}  // namespace waymark

// What a command declares, is given, and gives back.
namespace waymark::cli {

enum class Role : std::uint8_t {
  input,   ///< a file or folder to read
  output,  ///< a file to write, which is checked before the command runs
  value,
  flag,
};

enum class Need : std::uint8_t {
  optional,
  required,
  several,  ///< once or more; the values are in Arguments::lists
};

struct Parameter {
  std::string name;   ///< "DRIVE" or "--map"; "--output" is "-o" too
  std::string value;  ///< what the help shows after an option, such as "X,Y"
  Role role = Role::value;
  Need need = Need::optional;
  std::string help;
};

/// What the user gave for a command's parameters, by their names.
struct Arguments {
  std::map<std::string, std::string> given;
  std::map<std::string, std::vector<std::string>> lists;
  std::shared_ptr<const Configuration> config;  ///< of --config, or the defaults

  bool has(const std::string& name) const { return given.count(name) > 0; }
  const std::string& text(const std::string& name) const { return given.at(name); }
  std::filesystem::path path(const std::string& name) const { return text(name); }
  /// Throws unless the value is finite numbers between commas, as many as the words of `form`, such as "X,Y".
  std::vector<double> numbers(const std::string& name, const std::string& form) const;
};

/// The defaults, with --config over them, and over that the flags that stand for a key.
Configuration config_from(const Arguments& arguments);

struct Report {
  bool trustworthy = true;  ///< if not, the exit status is 1
  JsonMembers json;
  std::string summary;  ///< the same for people, without the last line end
  std::vector<std::string> warnings;
};

struct Command {
  std::string name;
  std::string help;
  std::vector<Parameter> parameters;
  Report (*run)(const Arguments&) = nullptr;
};

/// A number with this many decimals.
std::string fixed(double value, int decimals);

/// Whether the name ends in one of these, in any case.
bool has_extension(const std::filesystem::path& path, std::initializer_list<const char*> extensions);

Command map_command();
Command merge_command();
Command slam_command();
Command localize_command();
Command locate_command();
Command register_command();
Command convert_command();
Command info_command();
Command changes_command();
Command segment_command();
Command track_command();

}  // namespace waymark::cli
