// Needs neither Ceres nor a file library.

#include <vector>

#include <waymark/segmentation/dbscan.hpp>

int main() {
  struct Point {
    float x, y, z;
  };
  const std::vector<Point> two_pairs{{5.0F, 0, 0}, {5.1F, 0, 0}, {9.0F, 0, 0}, {9.1F, 0, 0}};
  waymark::DbscanOptions options;
  options.min_neighbours = 2;
  waymark::Dbscan dbscan(options);
  return dbscan.cluster(two_pairs).size() == 2 ? 0 : 1;
}
