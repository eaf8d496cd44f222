#pragma once

#include <array>
#include <cstddef>
#include <iterator>
#include <type_traits>

#include <waymark/core/cloud.hpp>
#include <waymark/core/error.hpp>
#include <waymark/core/point_traits.hpp>

namespace waymark {
namespace detail {

template <class C>
using MatrixShape = decltype(C::RowsAtCompileTime + C::ColsAtCompileTime);
template <class C>
using Sequence = decltype(std::size(std::declval<const C&>()), std::declval<const C&>()[0]);

}  // namespace detail

/// How to read a container of type C.
///
/// Anything with `size()` and `operator[]`, and perhaps `fields()`, works as it is, and so do Eigen matrices.
/// For any other type, specialize it with these static functions:
///
/// | function | | meaning |
/// |---|---|---|
/// | `size(cloud)` | required | the number of points |
/// | `point(cloud, index)` | required | a value or reference that PointTraits can read |
/// | `fields(cloud)` | optional | PointFields, where only the running program knows which are filled |
template <class C, class = void>
struct CloudTraits {
  template <class D = C, class = detail::Sequence<D>>
  static std::size_t size(const D& cloud) {
    return static_cast<std::size_t>(std::size(cloud));
  }
  template <class D = C>
  static auto point(const D& cloud, std::size_t index) -> decltype(cloud[index]) {
    return cloud[index];
  }
  template <class D = C>
  static auto fields(const D& cloud) -> decltype(PointFields{cloud.fields()}) {
    return cloud.fields();
  }
};

template <class Scalar>
struct CloudTraits<BasicCloud<Scalar>> {
  static std::size_t size(const BasicCloud<Scalar>& cloud) { return cloud.size(); }
  static const BasicPoint<Scalar>& point(const BasicCloud<Scalar>& cloud, std::size_t index) {
    return cloud[index];
  }
  static PointFields fields(const BasicCloud<Scalar>& cloud) { return cloud.fields; }
};

/// An Eigen matrix holds a point in each column (3 or 4 x N) or in each row (N x 3 or 4).
/// Where both readings fit and the type does not tell, as in a 4 x 3 MatrixXf, rows are points.
template <class M>
struct CloudTraits<M, std::void_t<detail::MatrixShape<M>>> {
  static std::size_t size(const M& matrix) {
    if (matrix.size() == 0) return 0;
    if (!fits(matrix.rows()) && !fits(matrix.cols())) {
      throw Error("a matrix of points needs 3 or 4 rows, or 3 or 4 columns");
    }
    return static_cast<std::size_t>(columns_are_points(matrix) ? matrix.cols() : matrix.rows());
  }
  static std::array<typename M::Scalar, 3> point(const M& matrix, std::size_t index) {
    const auto i = static_cast<std::ptrdiff_t>(index);
    if (columns_are_points(matrix)) return {matrix(0, i), matrix(1, i), matrix(2, i)};
    return {matrix(i, 0), matrix(i, 1), matrix(i, 2)};
  }

 private:
  static constexpr bool fits(std::ptrdiff_t extent) { return extent == 3 || extent == 4; }
  static bool columns_are_points(const M& matrix) {
    return fits(M::RowsAtCompileTime) || !fits(matrix.cols());
  }
};

namespace detail {

template <class C>
using PointOf =
    std::remove_cv_t<std::remove_reference_t<decltype(CloudTraits<C>::point(std::declval<const C&>(), 0))>>;
template <class C>
using ReadablePoints =
    std::void_t<decltype(CloudTraits<C>::size(std::declval<const C&>())), TraitXyz<PointOf<C>>>;
template <class C>
using TraitFields = decltype(CloudTraits<C>::fields(std::declval<const C&>()));

}  // namespace detail
}  // namespace waymark
