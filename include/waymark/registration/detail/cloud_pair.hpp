#pragma once

#include <cstdint>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/ground/ground_result.hpp>
#include <waymark/matching/hough.hpp>
#include <waymark/registration/registration.hpp>
#include <waymark/segmentation/clusters.hpp>

namespace waymark::detail {

enum class Side : std::uint8_t { source, target };

/// The steps of BasicRegistrar that lie between its stages.
class CloudPair {
 public:
  explicit CloudPair(const RegistrarOptions& options);

  /// Thins both clouds, and turns them so that their ground is level. False if one is too small.
  bool load(CloudView source, CloudView target, const SearchRegion& region);
  const Scan& levelled(Side side) const;
  SearchRegion levelled_region() const;

  /// Fits the target's Gaussians. It can run beside the next two steps.
  void fit_target();

  /// What stands on the ground, up to the height limit.
  const Scan& keep_obstacles(Side side, const GroundResult& ground);

  /// Chooses the points that vote: the centres of slim objects, and spots on the outlines of all.
  void choose_voters(Side side, const Clusters& objects);
  const std::vector<HoughPoint>& voters(Side side) const;

  /// Refines each peak, lets the points choose among them, and judges the winner.
  const RegistrationResult& choose(const HoughResult& votes);
  const RegistrationResult& result() const;

  Workers& workers();

 private:
  struct State;
  Pimpl<State> state_;
};

}  // namespace waymark::detail
