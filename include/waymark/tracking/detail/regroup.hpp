#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include <waymark/ground/ground_result.hpp>
#include <waymark/tracking/detail/boxes.hpp>
#include <waymark/tracking/detail/object.hpp>
#include <waymark/tracking/detail/sweep_columns.hpp>

namespace waymark::detail {

/// One scan, segmented.
struct SegmentedScan {
  double time;
  const SweepColumns& points;
  const Pose3& T_world_sensor;
  const GroundResult& ground;
  const Clusters& clusters;
};

/// Turns clusters into detections. A clusterer sees one scan only: it cuts an object in two behind a pole,
/// and joins two cyclists side by side. The tracks know better, so their predicted boxes join and cut
/// clusters.
class Regrouper {
 public:
  void run(const SegmentedScan& scan, const std::vector<Object>& objects,
           const std::vector<Appearance>& predictions, const TrackerOptions& options, Workers& workers,
           std::vector<Detection>& detections);

 private:
  static constexpr std::size_t kNobody = ~std::size_t{0};

  struct Sample {
    Vector3 position;  ///< in the world
    float time;
    float height;
    std::size_t owner = kNobody;
  };
  /// A cluster or a part of one, with samples[first] to samples[last - 1].
  struct Piece {
    OrientedBox box;
    std::size_t first, last;
    double points;
    std::size_t owner;  ///< the object that it is a part of
    bool whole;
  };
  struct Claim {
    std::size_t object;
    double share;  ///< of the cluster's points that are in the object's box
    double cover;  ///< those points, over as many as the object had
  };

  /// A cluster that is tracked, and the place of its samples. As many again follow for its cut pieces.
  struct Job {
    const Cluster* cluster;
    std::size_t first, count;
  };
  /// The working memory of one task.
  struct alignas(64) Desk {
    std::vector<Claim> claims;
    std::vector<std::size_t> keepers;
    std::vector<Piece> pieces;
  };

  void list_jobs(const Clusters& clusters, const TrackerOptions& options);
  void find_pieces(const SegmentedScan& scan, const TrackerOptions& options, Workers& workers);
  bool stands_out(std::size_t object) const;
  bool may_be_cut(const OrientedBox& oversize) const;
  Piece sample(const SegmentedScan& scan, const Job& job);
  void find_claims(const Piece& piece, std::vector<Claim>& claims) const;
  bool distinct(std::size_t a, std::size_t b, const OrientedBox& both) const;
  bool cut(const Piece& piece, bool oversize, Desk& desk);
  std::size_t owner(const Piece& piece, const std::vector<Claim>& claims) const;
  void describe(const Piece* first, const Piece* last, double time, Detection& detection) const;

  const std::vector<Object>* objects_ = nullptr;
  const std::vector<Appearance>* predictions_ = nullptr;
  std::vector<BoxFrame> frames_;
  std::vector<Sample> samples_;
  std::vector<Piece> pieces_;
  std::vector<Job> jobs_;
  std::array<Desk, 16> desks_;
  std::vector<std::size_t> starts_;  ///< of each detection's pieces, and then their number
};

}  // namespace waymark::detail
