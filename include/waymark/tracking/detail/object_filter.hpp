#pragma once

#include <array>
#include <type_traits>

#include <Eigen/LU>

#include <waymark/core/detail/finite.hpp>
#include <waymark/core/detail/stage.hpp>
#include <waymark/core/error.hpp>
#include <waymark/tracking/motion_model.hpp>

namespace waymark::detail::tracking {

/// The extended Kalman filter of one track. It has room for the state of any motion model, and what a model
/// does not use stays zero. So the rest of the tracker is no template, and is compiled once for all models.
struct ObjectFilter {
  static constexpr int kZ = 2, kVx = 3, kVy = 4, kYaw = 5;
  static constexpr int kCommonSize = 6;  ///< x, y, z, vx, vy and yaw
  static constexpr int kMaxSize = 12;

  Matrix<kMaxSize, 1> state = Matrix<kMaxSize, 1>::Zero();
  Matrix<kMaxSize, kMaxSize> covariance = Matrix<kMaxSize, kMaxSize>::Zero();

  Vector3 position() const { return {state[0], state[1], state[kZ]}; }
  Vector2 velocity() const { return {state[kVx], state[kVy]}; }

  template <class Model, int N = Model::kStateSize>
  void predict(const Model& model, double dt) {
    const MotionStep<N> step = model.predict(Matrix<N, 1>(state.head<N>()), dt);
    state.head<N>() = step.state;
    state[kYaw] = wrap_angle(state[kYaw]);
    const Matrix<N, N> half = step.jacobian.lazyProduct(covariance.topLeftCorner<N, N>());
    covariance.topLeftCorner<N, N>() = half.lazyProduct(step.jacobian.transpose()) + step.noise;
  }

  /// The measurement update. `innovation` is the measured value less the predicted one.
  template <int M>
  void correct(const Matrix<M, kCommonSize>& jacobian, const Matrix<M, 1>& innovation,
               const Matrix<M, M>& noise) {
    const Matrix<kMaxSize, M> cross = jacobian.lazyProduct(covariance.topRows<kCommonSize>()).transpose();
    const Matrix<M, M> innovation_covariance = jacobian * cross.template topRows<kCommonSize>() + noise;
    const Matrix<kMaxSize, M> gain = cross.lazyProduct(innovation_covariance.inverse());
    state += gain.lazyProduct(innovation);
    state[kYaw] = wrap_angle(state[kYaw]);
    const auto posterior = (covariance - gain.lazyProduct(cross.transpose())).eval();
    covariance = (posterior + posterior.transpose()) / 2.0;
  }

  /// Reinitializes one value, uncorrelated with the others.
  void reset(int index, double value, double sigma) {
    state[index] = value;
    for (int other = 0; other < kMaxSize; ++other) covariance(index, other) = covariance(other, index) = 0.0;
    covariance(index, index) = sigma * sigma;
  }
};

template <class Model>
using InitialSigmaCall = decltype(given<Model>().initial_sigma(0));
template <class Model>
using PredictCall = decltype(given<Model>().predict(given<Matrix<Model::kStateSize, 1>>(), 0.0));

template <class Model, class = void>
inline constexpr bool kIsMotionModel = false;
template <class Model>
inline constexpr bool
    kIsMotionModel<Model, std::enable_if_t<(Model::kStateSize >= ObjectFilter::kCommonSize &&
                                            Model::kStateSize <= ObjectFilter::kMaxSize)>> =
        kStageGives<Model, PredictCall, MotionStep<Model::kStateSize>> &&
        (Model::kStateSize == ObjectFilter::kCommonSize || kStageGives<Model, InitialSigmaCall, double>);

/// A reference to a motion model of any type, for the length of one call.
class MotionModelRef {
 public:
  /// No template, so that the library holds the default model's code.
  WAYMARK_API explicit MotionModelRef(const CoordinatedTurnModel& model);

  template <class Model>
  explicit MotionModelRef(const Model& model) : model_(&model), predict_(&checked_predict<Model>) {
    if constexpr (Model::kStateSize > ObjectFilter::kCommonSize) {
      for (int i = ObjectFilter::kCommonSize; i < Model::kStateSize; ++i)
        initial_sigmas_[i] = model.initial_sigma(i);
    }
  }

  void predict(ObjectFilter& filter, double dt) const { predict_(model_, filter, dt); }
  /// Zero but for the model's own values.
  double initial_sigma(int index) const { return initial_sigmas_[index]; }
  bool is_default() const { return is_default_; }

 private:
  template <class Model>
  static void checked_predict(const void* model, ObjectFilter& filter, double dt) {
    filter.predict(*static_cast<const Model*>(model), dt);
    if (!all_finite(filter.state) || !all_finite(filter.covariance))
      throw Error("Tracker: the motion model gave a value that is not finite");
  }

  const void* model_;
  void (*predict_)(const void*, ObjectFilter&, double);
  std::array<double, ObjectFilter::kMaxSize> initial_sigmas_{};
  bool is_default_ = false;
};

}  // namespace waymark::detail::tracking

#if WAYMARK_DEFINES(tracking)
namespace waymark::detail::tracking {

MotionModelRef::MotionModelRef(const CoordinatedTurnModel& model)
    : model_(&model),
      predict_([](const void* erased, ObjectFilter& filter, double dt) {
        filter.predict(*static_cast<const CoordinatedTurnModel*>(erased), dt);
      }),
      is_default_(true) {
  initial_sigmas_[ObjectFilter::kCommonSize] = model.initial_sigma(ObjectFilter::kCommonSize);
}

}  // namespace waymark::detail::tracking
#endif
