#pragma once

#include <cstddef>
#include <cstdint>
#include <iterator>
#include <type_traits>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/error.hpp>

namespace waymark {

/// Some points of a cloud, such as one cluster, as a cloud that any stage takes. It copies no point, so the
/// cloud and the indices must outlive it.
class CloudSubset {
  template <class Range>
  using Begin = decltype(std::begin(std::declval<const Range&>()));
  template <class Range>
  using Integers =
      std::enable_if_t<std::is_integral_v<std::decay_t<decltype(*std::declval<Begin<Range>>())>>>;
  template <class Range>
  using OwnData = std::enable_if_t<
      std::is_convertible_v<decltype(std::declval<const Range&>().data()), const std::uint32_t*>>;

 public:
  /// `indices` is any range of integers. An array of `std::uint32_t`, as in a vector or an IndexRange, is
  /// read in place; any other is copied. Throws if an index is not in the cloud.
  template <class Indices>
  CloudSubset(CloudView cloud, const Indices& indices) : cloud_(cloud) {
    static_assert(detail::kDetected<Integers, Indices>, "waymark: a CloudSubset needs a range of integers");
    if constexpr (detail::kDetected<Integers, Indices>) {
      if constexpr (std::is_convertible_v<Begin<Indices>, const std::uint32_t*>) {
        in_place_ = std::begin(indices);
      } else if constexpr (detail::kDetected<OwnData, Indices>) {
        in_place_ = indices.data();
      }
      for (const auto index : indices) {
        // A negative one becomes too large.
        if (static_cast<std::size_t>(index) >= cloud.size())
          throw Error("CloudSubset: an index lies beyond the end of the cloud");
        if (in_place_ == nullptr) copied_.push_back(static_cast<std::size_t>(index));
        ++size_;
      }
    }
  }

  std::size_t size() const { return size_; }
  PointFields fields() const { return cloud_.fields(); }
  CloudPoint operator[](std::size_t index) const {
    return cloud_[in_place_ != nullptr ? in_place_[index] : copied_[index]];
  }

 private:
  CloudView cloud_;
  std::size_t size_ = 0;
  const std::uint32_t* in_place_ = nullptr;
  std::vector<std::size_t> copied_;
};

}  // namespace waymark
