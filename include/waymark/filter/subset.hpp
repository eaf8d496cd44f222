#pragma once

#include <cstddef>
#include <cstdint>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/error.hpp>

namespace waymark {

/// Some points of a cloud, such as one cluster, as a cloud that any stage takes. It copies nothing, so the
/// cloud and the indices must outlive it.
class CloudSubset {
 public:
  /// `indices` is a contiguous range of `std::uint32_t`. Throws if one is not in the cloud.
  template <class Indices>
  CloudSubset(CloudView cloud, const Indices& indices)
      : cloud_(cloud), size_(indices.size()), indices_(size_ == 0 ? nullptr : &*indices.begin()) {
    for (const std::uint32_t index : indices) {
      if (index >= cloud.size()) throw Error("CloudSubset: an index lies beyond the end of the cloud");
    }
  }

  std::size_t size() const { return size_; }
  PointFields fields() const { return cloud_.fields(); }
  CloudPoint operator[](std::size_t index) const { return cloud_[indices_[index]]; }

 private:
  CloudView cloud_;
  std::size_t size_;
  const std::uint32_t* indices_;
};

}  // namespace waymark
