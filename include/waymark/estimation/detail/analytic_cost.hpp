#pragma once

#include <waymark/core/detail/linkage.hpp>
#include <waymark/estimation/detail/ceres.hpp>

#if WAYMARK_DEFINES(estimation) && WAYMARK_HAS_CERES
#include <cstddef>
#include <utility>

#include <ceres/sized_cost_function.h>

namespace waymark::detail {

/// The Ceres cost function of a functor `factor(blocks..., residuals, jacobians)`.
template <class Factor, int Residuals, int... BlockSizes>
class AnalyticCost final : public ceres::SizedCostFunction<Residuals, BlockSizes...> {
 public:
  explicit AnalyticCost(const Factor& factor) : factor_(factor) {}

  bool Evaluate(double const* const* blocks, double* residuals, double** jacobians) const override {
    return call(blocks, residuals, jacobians, std::make_index_sequence<sizeof...(BlockSizes)>());
  }

 private:
  template <std::size_t... Block>
  bool call(double const* const* blocks, double* residuals, double** jacobians,
            std::index_sequence<Block...> /*unused*/) const {
    return factor_(blocks[Block]..., residuals, jacobians);
  }

  Factor factor_;
};

}  // namespace waymark::detail
#endif
