#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include <waymark/core/algebra.hpp>
#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/ground/ground_result.hpp>
#include <waymark/segmentation/detail/point_loops.hpp>

namespace waymark::detail {

/// The points of a cloud that are to be clustered, in its order, as floats around `origin`.
struct Selection {
  Vector3 origin = Vector3::Zero();  ///< zero for a cloud that lies around zero
  std::vector<float> x;              ///< this and the next three are padded beyond `size`
  std::vector<float> y;
  std::vector<float> z;
  std::vector<std::uint32_t> index;  ///< in the cloud
  std::size_t size = 0;
  std::size_t cloud_size = 0;
  std::size_t dropped = 0;

  ConstPointArrays arrays() const { return {x.data(), y.data(), z.data()}; }

  /// Takes what is not ground, if there is a `ground`, and lies where cells of `cell_size` can be numbered.
  void read(CloudView cloud, const GroundResult* ground, double cell_size, Workers& workers);

 private:
  /// A stretch of the cloud that one thread reads.
  struct Share {
    std::size_t first, end;  ///< in the cloud
    std::size_t place;       ///< in the arrays
    std::size_t kept, dropped;
  };

  void read_share(CloudView cloud, const GroundResult* ground, float limit, Share& share);

  std::vector<Share> shares_;
};

}  // namespace waymark::detail
