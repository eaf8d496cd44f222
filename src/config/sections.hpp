#pragma once

#include <waymark/config/configuration.hpp>

#include "config/field.hpp"

// Each section binds all the members of its struct, so that a new one stops the build until it is listed.
// Those without a key have a section of their own, or come from `threads`, --crs and --origin.
namespace waymark::detail::yaml {

struct Section {
  std::string name;
  std::string help;
  std::vector<Field> fields;
  std::function<void()> check;  ///< throws what the stage would
};

template <class Stage, class Options>
std::function<void()> checked_by(const Options& options) {
  return [&options] { const Stage stage(options); };
}

// The fields refer to `config`.
std::vector<Section> input_sections(Configuration& config);
std::vector<Section> mapping_sections(Configuration& config);
std::vector<Section> cloud_sections(Configuration& config);
std::vector<Section> tracking_sections(Configuration& config);

}  // namespace waymark::detail::yaml
