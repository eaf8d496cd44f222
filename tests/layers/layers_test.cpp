// Holds the tree to docs/architecture.md, by reading the source.

#include <filesystem>
#include <fstream>
#include <map>
#include <set>
#include <sstream>
#include <string>
#include <vector>

#include <gtest/gtest.h>

namespace layers {
namespace {

namespace fs = std::filesystem;

struct SourceFile {
  std::string path;  ///< from the project's root
  std::string code;  ///< without comments
  std::vector<std::string> includes;

  bool has(const std::string& text) const { return code.find(text) != std::string::npos; }
  bool only_forwards() const { return includes.size() == 1 && !has("namespace") && !has("#define"); }
};

SourceFile read_source(const fs::path& path) {
  SourceFile file{fs::relative(path, PROJECT_ROOT).string(), {}, {}};
  std::ifstream in(path);
  for (std::string line; std::getline(in, line);) {
    line = line.substr(0, line.find("//"));
    file.code += line + '\n';
    const std::string directive = "#include ";
    if (line.rfind(directive + "<waymark/", 0) != 0 && line.rfind(directive + '"', 0) != 0) continue;
    const std::size_t first = directive.size() + 1;
    file.includes.push_back(line.substr(first, line.find_first_of(">\"", first) - first));
  }
  return file;
}

std::vector<SourceFile> sources_in(const std::string& folder) {
  std::vector<SourceFile> files;
  for (const auto& entry : fs::recursive_directory_iterator(fs::path(PROJECT_ROOT) / folder)) {
    const fs::path extension = entry.path().extension();
    if (extension == ".hpp" || extension == ".cpp") files.push_back(read_source(entry.path()));
  }
  return files;
}

/// Of "waymark/core/pose.hpp" or "core/dispatch.hpp", that is "core".
std::string component_of(std::string include) {
  const std::string prefix = "waymark/";
  if (include.rfind(prefix, 0) == 0) include.erase(0, prefix.size());
  return include.substr(0, include.find('/'));
}

/// Each component that was built, with itself and all that it links, directly or not.
std::map<std::string, std::set<std::string>> components() {
  std::map<std::string, std::set<std::string>> reach;
  std::ifstream table(COMPONENT_TABLE);
  for (std::string line; std::getline(table, line);) {
    std::istringstream words(line);
    std::string name;
    words >> name;
    std::set<std::string> all{name};
    for (std::string used; words >> used;) {
      EXPECT_EQ(reach.count(used), 1U) << name << " uses " << used << ", which is not below it";
      all.insert(reach[used].begin(), reach[used].end());
    }
    reach[name] = all;
  }
  EXPECT_GT(reach.size(), 20U);
  return reach;
}

TEST(Layers, AComponentIncludesOnlyWhatItLinks) {
  for (const auto& [name, reach] : components()) {
    for (const std::string& folder : {"include/waymark/" + name, "src/" + name}) {
      for (const SourceFile& file : sources_in(folder)) {
        if (file.only_forwards() && folder[0] == 'i') continue;
        for (const std::string& include : file.includes)
          EXPECT_EQ(reach.count(component_of(include)), 1U) << file.path << " includes " << include;
      }
    }
  }
}

TEST(Layers, FolderComponentAndTestsShareAName) {
  const fs::path root = PROJECT_ROOT;
  for (const auto& component : components())
    EXPECT_TRUE(fs::exists(root / "tests" / component.first / "CMakeLists.txt")) << component.first;
  for (const auto& entry : fs::directory_iterator(root / "include/waymark")) {
    if (!entry.is_directory()) continue;
    EXPECT_TRUE(fs::exists(root / "src" / entry.path().filename() / "CMakeLists.txt")) << entry.path();
  }
}

TEST(Layers, ProgramsUseOnlyThePublicInterface) {
  for (const std::string folder : {"src/cli", "src/demo", "examples"}) {
    for (const SourceFile& file : sources_in(folder)) {
      EXPECT_FALSE(file.has("detail::")) << file.path;
      for (const std::string& include : file.includes) {
        const bool is_public = include.rfind("waymark/", 0) == 0 && include.find("/detail/") == include.npos;
        const bool is_own = "src/" + component_of(include) == folder || include.find('/') == include.npos;
        EXPECT_TRUE(is_public || is_own) << file.path << " includes " << include;
      }
    }
  }
}

TEST(Layers, HeadersNeedNothingFromSrc) {
  for (const SourceFile& file : sources_in("include")) EXPECT_FALSE(file.has("#include \"")) << file.path;
}

TEST(Layers, HeadersTestForNanInWaysThatSurviveFastMath) {
  for (const SourceFile& file : sources_in("include")) {
    if (file.path == "include/waymark/core/detail/finite.hpp") continue;
    for (const char* test : {"std::isnan", "std::isfinite", "std::isinf", "allFinite", "hasNaN"})
      EXPECT_FALSE(file.has(test)) << file.path << " uses " << test << "; see core/detail/finite.hpp";
  }
}

bool reaches_linkage(const SourceFile& file) {
  for (const std::string& include : file.includes) {
    if (include == "waymark/core/detail/linkage.hpp") return true;
    if (reaches_linkage(read_source(fs::path(PROJECT_ROOT) / "include" / include))) return true;
  }
  return false;
}

// Otherwise it would open a second `detail`, beside the one in the inline namespace.
TEST(Layers, AHeaderThatOpensDetailKnowsWhereThatIs) {
  for (const SourceFile& file : sources_in("include")) {
    if (!file.has("namespace detail") && !file.has("namespace waymark::detail")) continue;
    EXPECT_TRUE(file.has("::WAYMARK_ISA") || file.has("inline namespace") || reaches_linkage(file))
        << file.path;
  }
}

}  // namespace
}  // namespace layers
