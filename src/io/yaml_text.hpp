#pragma once

#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/yaml.h>

#include <waymark/core/error.hpp>

#include "io/text.hpp"

// For the components that link yaml-cpp, which `io` itself does not.
namespace waymark::detail {

/// Throws an Error about the mark's line.
[[noreturn]] inline void fail_at(const YAML::Mark& mark, const std::string& cause) {
  throw Error("line " + std::to_string(mark.line + 1) + ": " + cause);
}

/// At a comma outside brackets, yaml-cpp finds one empty document after another, until memory runs out.
class YamlStallWatch : public YAML::EventHandler {
 public:
  static void check(const std::string& text) {
    std::istringstream stream(text);
    YAML::Parser parser(stream);
    for (YamlStallWatch watch; parser.HandleNextDocument(watch);) {
    }
  }

  void OnDocumentStart(const YAML::Mark& mark) override {
    if (std::exchange(start_, mark.pos) == mark.pos) fail_at(mark, "not YAML: a stray comma or mark");
  }
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark&, YAML::anchor_t) override {}
  void OnAlias(const YAML::Mark&, YAML::anchor_t) override {}
  void OnScalar(const YAML::Mark&, const std::string&, YAML::anchor_t, const std::string&) override {}
  void OnSequenceStart(const YAML::Mark&, const std::string&, YAML::anchor_t,
                       YAML::EmitterStyle::value) override {}
  void OnSequenceEnd() override {}
  void OnMapStart(const YAML::Mark&, const std::string&, YAML::anchor_t, YAML::EmitterStyle::value) override {
  }
  void OnMapEnd() override {}

 private:
  int start_ = -1;
};

/// The documents in a file that a person wrote. Throws an Error that names the line.
inline std::vector<YAML::Node> load_yaml(std::string_view bytes) {
  const std::string text = decode_text(bytes);
  try {
    YamlStallWatch::check(text);
    return YAML::LoadAll(text);
  } catch (const YAML::Exception& error) {
    const bool escape =
        error.msg.find("hex") != std::string::npos || error.msg.find("escape") != std::string::npos;
    fail_at(error.mark, "not YAML: " + error.msg +
                            (escape ? "; put text with a backslash in single quotes"
                                    : "; indent with spaces, and put one after each colon"));
  }
}

}  // namespace waymark::detail
