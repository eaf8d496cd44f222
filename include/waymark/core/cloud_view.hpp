#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

#include <waymark/core/cloud.hpp>
#include <waymark/core/cloud_traits.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/detail/point_cast.hpp>

namespace waymark {
namespace detail {

/// Where a block of points goes, one array for each value. Null arrays are skipped; x, y, z go together.
struct Columns {
  float* x = nullptr;
  float* y = nullptr;
  float* z = nullptr;
  float* intensity = nullptr;
  std::uint16_t* ring = nullptr;
  float* time = nullptr;
  double origin[3] = {0.0, 0.0, 0.0};  ///< taken off the positions before they become floats
};

template <class C>
struct CloudReader {
  using Point = PointOf<C>;
  using Traits = PointTraits<Point>;

  static PointFields fields([[maybe_unused]] const C& cloud) {
    PointFields has{kDetected<TraitIntensity, Point>, kDetected<TraitRing, Point>,
                    kDetected<TraitTime, Point>};
    if constexpr (kDetected<TraitFields, C>) {
      const PointFields filled = CloudTraits<C>::fields(cloud);
      has = {has.intensity && filled.intensity, has.ring && filled.ring, has.time && filled.time};
    }
    return has;
  }

  static CloudPoint one(const void* cloud, std::size_t index) {
    const auto& in = CloudTraits<C>::point(*static_cast<const C*>(cloud), index);
    CloudPoint out{static_cast<double>(Traits::x(in)), static_cast<double>(Traits::y(in)),
                   static_cast<double>(Traits::z(in))};
    if constexpr (kDetected<TraitIntensity, Point>) out.intensity = static_cast<float>(Traits::intensity(in));
    if constexpr (kDetected<TraitRing, Point>) out.ring = static_cast<std::uint16_t>(Traits::ring(in));
    if constexpr (kDetected<TraitTime, Point>) out.time = static_cast<double>(Traits::time(in));
    if constexpr (std::is_same_v<Point, ScanPoint> || std::is_same_v<Point, CloudPoint>) out.echo = in.echo;
    return out;
  }

  static void block(const void* cloud, std::size_t first, std::size_t count, const Columns& to) {
    const Columns out = to;  // A local copy cannot alias the arrays.
    const auto each = [&](auto&& store) {
      for (std::size_t i = 0; i < count; ++i) store(i, one(cloud, first + i));
    };
    const auto store_position = [&](std::size_t i, double x, double y, double z) {
      out.x[i] = static_cast<float>(x);
      out.y[i] = static_cast<float>(y);
      out.z[i] = static_cast<float>(z);
    };
    if (out.x != nullptr && out.origin[0] == 0.0 && out.origin[1] == 0.0 && out.origin[2] == 0.0) {
      each([&](std::size_t i, const CloudPoint& p) { store_position(i, p.x, p.y, p.z); });
    } else if (out.x != nullptr) {
      each([&](std::size_t i, const CloudPoint& p) {
        store_position(i, p.x - out.origin[0], p.y - out.origin[1], p.z - out.origin[2]);
      });
    }
    if (out.intensity != nullptr)
      each([&](std::size_t i, const CloudPoint& p) { out.intensity[i] = p.intensity; });
    if (out.ring != nullptr) each([&](std::size_t i, const CloudPoint& p) { out.ring[i] = p.ring; });
    if (out.time != nullptr) {
      each([&](std::size_t i, const CloudPoint& p) { out.time[i] = static_cast<float>(p.time); });
    }
  }
};

struct CloudAccess;

}  // namespace detail

/// Any container of points, by reference: what std::string_view is to text.
///
/// Every stage takes one, and it is made implicitly from whatever CloudTraits and PointTraits can read.
/// It copies nothing, so the container must outlive it.
class CloudView {
 public:
  template <class C, class = std::enable_if_t<!std::is_same_v<C, CloudView>>>
  CloudView(const C& cloud) : cloud_(&cloud) {
    constexpr bool kReadable = detail::kDetected<detail::ReadablePoints, C>;
    static_assert(kReadable,
                  "waymark cannot read this type as a cloud: it needs size() and operator[] (or a "
                  "waymark::CloudTraits), and points with x, y, z (or a waymark::PointTraits)");
    if constexpr (kReadable) {
      size_ = CloudTraits<C>::size(cloud);
      fields_ = detail::CloudReader<C>::fields(cloud);
      one_ = &detail::CloudReader<C>::one;
      block_ = &detail::CloudReader<C>::block;
    }
  }

  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  PointFields fields() const { return fields_; }

  /// One point, at full precision.
  CloudPoint operator[](std::size_t index) const { return one_(cloud_, index); }

 private:
  friend struct detail::CloudAccess;
  const void* cloud_;
  std::size_t size_ = 0;
  PointFields fields_;
  CloudPoint (*one_)(const void*, std::size_t) = nullptr;
  void (*block_)(const void*, std::size_t, std::size_t, const detail::Columns&) = nullptr;
};

namespace detail {

struct CloudAccess {
  /// Reads `count` points in a loop that was compiled for the user's type.
  static void read(const CloudView& cloud, std::size_t first, std::size_t count, const Columns& out) {
    cloud.block_(cloud.cloud_, first, count, out);
  }
};

template <class Scalar>
BasicCloud<Scalar> copy_of(CloudView cloud) {
  BasicCloud<Scalar> copy;
  copy.fields = cloud.fields();
  copy.points.reserve(cloud.size());
  for (std::size_t i = 0; i < cloud.size(); ++i) copy.points.push_back(point_cast<Scalar>(cloud[i]));
  return copy;
}

}  // namespace detail

/// A copy of any cloud in floats.
WAYMARK_API Scan to_scan(CloudView cloud);

/// A copy of any cloud in doubles.
WAYMARK_API Cloud to_cloud(CloudView cloud);

}  // namespace waymark

#if WAYMARK_DEFINES(core)
namespace waymark {

Scan to_scan(CloudView cloud) { return detail::copy_of<float>(cloud); }

Cloud to_cloud(CloudView cloud) { return detail::copy_of<double>(cloud); }

}  // namespace waymark
#endif
