// Compiles the definitions in the headers of this component, and writes its file format.
#define WAYMARK_BUILDING_occupancy 1

#include <iomanip>
#include <locale>
#include <sstream>

#include <waymark/occupancy/occupancy_map.hpp>

#include "io/file.hpp"

namespace waymark {

void OccupancyMap::save(const std::filesystem::path& path) const {
  octomap::OcTree tree(*tree_);
  if (tree.size() > 0) {
    tree.toMaxLikelihood();
    tree.prune();
  }
  // OctoMap's own writer prints, rounds the resolution and has no place for the origin.
  std::ostringstream bytes;
  bytes.imbue(std::locale::classic());
  bytes << std::setprecision(15) << "# Octomap OcTree binary file\n# origin " << origin_.x() << ' '
        << origin_.y() << ' ' << origin_.z() << "\nid OcTree\nsize " << tree.size() << "\nres "
        << tree.getResolution() << "\ndata\n";
  if (tree.size() > 0) tree.writeBinaryNode(bytes, tree.getRoot());
  detail::write_file(path, bytes.str());
}

}  // namespace waymark
