#pragma once

#include <vector>

#include <waymark/localization/detail/pose_window_types.hpp>

namespace waymark::detail::smoother {

/// A fixed-lag smoother: Gauss-Newton on a chain of nodes, each of which is eliminated into the next. What
/// leaves the window stays as a prior on its oldest node.
class PoseChain {
 public:
  explicit PoseChain(const PoseWindowOptions& options) : options_(options) {}

  const PoseWindowOptions& options() const { return options_; }
  const std::vector<Node>& nodes() const { return nodes_; }
  const Node& newest() const { return nodes_.back(); }
  const SharedState& shared() const { return shared_; }

  /// Of the newest node's pose and twist, if the errors of all observations were independent.
  const Matrix6& pose_covariance() const { return pose_covariance_; }
  const Matrix6& twist_covariance() const { return twist_covariance_; }

  /// Of the newest node's pose, if observations keep their errors from scan to scan.
  const Matrix6& covariance() const { return covariance_; }

  /// Begins with one node, in a frame of its own.
  WAYMARK_API void start(const Node& node);

  /// Each gives a first value to a part of the shared state that no factor has used yet.
  WAYMARK_API void set_level(const Matrix3& R_map_level);
  WAYMARK_API void set_mounting(const Pose3& T_sensor_vehicle);

  /// The equations of a link to a further node, with all that is known so far but none of its factors.
  WAYMARK_API LinkMatrix open_link() const;

  /// Adds the node and predicts its state, of which it brings a guess.
  WAYMARK_API void append(const Node& node);

  /// The observation's time must be a node's.
  WAYMARK_API void observe(Observation observation);

  /// Loosens the prediction if this observation of the newest node contradicts it, and says whether it did.
  WAYMARK_API bool give_way_to(const Observation& observation);

  WAYMARK_API void solve();

  /// Forgets where the newest node is, and puts it at this pose with these standard deviations.
  WAYMARK_API void place(const Pose3& pose, const Vector6& sigmas);

  /// Takes the rough up for the map's z again.
  void forget_map_up() { map_up_ = Vector3::UnitZ(); }

 private:
  WAYMARK_API void add_observations(StateMatrix& equations, const Node& node) const;
  WAYMARK_API void eliminate_node(StateMatrix& equations, std::size_t index);
  WAYMARK_API Marginal optimize(const Marginal& prior, std::size_t first, bool with_observations);
  WAYMARK_API void marginalize_oldest();
  WAYMARK_API void keep_only_newest();
  WAYMARK_API void find_covariances(const StateMatrix& factor);
  WAYMARK_API void take_as_prediction(const Marginal& marginal);

  PoseWindowOptions options_;
  std::vector<Node> nodes_;
  std::vector<Observation> observations_;
  std::vector<LinkMatrix> factors_;  ///< of each eliminated node, for the back substitution
  SharedState shared_;
  Vector3 map_up_ = Vector3::UnitZ();  ///< where the rough up pointed when the map last gave the tilt
  Marginal prior_;                     ///< of the oldest node, without its observations
  Marginal prediction_;                ///< of the newest node, without its observations
  Marginal posterior_;                 ///< of the newest node
  Pose3 predicted_pose_ = Pose3::Identity();
  Matrix6 predicted_covariance_ = Matrix6::Zero();
  Matrix6 pose_covariance_ = Matrix6::Zero();
  Matrix6 twist_covariance_ = Matrix6::Zero();
  Matrix6 covariance_ = Matrix6::Zero();
  /// The derivative of the pose by a whitened error that all observations share; before and after the newest.
  Matrix6 predicted_sensitivity_ = Matrix6::Zero();
  Matrix6 sensitivity_ = Matrix6::Zero();
};

}  // namespace waymark::detail::smoother

#if WAYMARK_DEFINES(localization)
#include <waymark/localization/detail/pose_window_equations.hpp>

namespace waymark::detail::smoother {

void PoseChain::start(const Node& node) {
  nodes_.assign(1, node);
  observations_.clear();
  factors_.resize(static_cast<std::size_t>(options_.window_size) + 1);
  posterior_ = {StateMatrix::Zero(), node.state, shared_};
  const auto assume = [&](int first, int count, double sigma) {
    for (int i = first; i < first + count; ++i) posterior_.equations(i, i) = 1.0 / square(sigma);
  };
  const bool mounted = options_.T_vehicle_sensor.has_value();
  assume(kPosition, 6, 1e-3);                  // m and rad: the frame is the first scan's by definition,
  assume(kRotation, 2, 0.1);                   // but for its tilt
  assume(kVelocity, 3, 15.0);                  // m/s
  assume(kAngularRate, 3, 1.0);                // rad/s
  assume(kImuBias, 3, 0.01);                   // rad/s: a MEMS gyro
  assume(kImuBias + 3, 3, 0.15);               // m/s^2
  assume(kTilt, 2, 0.3);                       // rad: the first reading, while braking or turning
  assume(kWheelScale, 1, 0.05);                // tyres of another size
  assume(kWheelBias, 1, 0.01);                 // rad/s
  assume(kMounting, 3, mounted ? 0.03 : 0.1);  // rad
  assume(kLever, 3, mounted ? 0.5 : 1.5);      // m
  predicted_sensitivity_.setZero();
  take_as_prediction(posterior_);
}

void PoseChain::set_level(const Matrix3& R_map_level) {
  for (SharedState* shared : {&shared_, &prior_.shared, &prediction_.shared, &posterior_.shared})
    shared->R_map_level = R_map_level;
}

void PoseChain::set_mounting(const Pose3& T_sensor_vehicle) {
  for (SharedState* shared : {&shared_, &prior_.shared, &prediction_.shared, &posterior_.shared})
    shared->T_sensor_vehicle = T_sensor_vehicle;
}

LinkMatrix PoseChain::open_link() const { return as_link(recentred(posterior_, newest().state, shared_)); }

void PoseChain::append(const Node& node) {
  for (Observation& observation : observations_) observation.fresh = false;
  const Vector3 previous = newest().state.pose.translation();
  nodes_.push_back(node);
  prediction_ = posterior_ = optimize(posterior_, nodes_.size() - 2, false);
  predicted_pose_ = newest().state.pose;
  predicted_covariance_ = pose_covariance_;
  predicted_sensitivity_ = lever_matrix(predicted_pose_.translation() - previous).lazyProduct(sensitivity_);
  sensitivity_ = predicted_sensitivity_;
  covariance_ = pose_covariance_ + sensitivity_.lazyProduct(sensitivity_.transpose());
  if (nodes_.size() > static_cast<std::size_t>(options_.window_size)) marginalize_oldest();
}

void PoseChain::observe(Observation observation) { observations_.push_back(std::move(observation)); }

bool PoseChain::give_way_to(const Observation& observation) {
  constexpr double kTurnPerShift = 0.1;  // rad/m: errors that move a point at 10 m equally far
  constexpr double kMargin = 4.0;        // over the least noise that explains the error, so that the map wins
  constexpr double kMaxSpeedSigma = 15.0;  // m/s
  const NodeResiduals residuals = observation_residuals(observation, predicted_pose_);
  Innovation innovation{residuals.values, sandwich(residuals.jacobian, predicted_covariance_), 0};
  for (int i = 0; i < 6; ++i) innovation.count += residuals.jacobian.row(i).isZero() ? 0 : 1;
  if (!innovation.is_outlier(1.0)) return false;

  const Matrix6 unit = sandwich(residuals.jacobian, stacked(1.0, square(kTurnPerShift)).asDiagonal());
  double sigma = 1e-3;  // m
  for (; sigma < 1e4 && innovation.distance(1.0) > innovation.count; sigma *= 2.0)
    innovation.covariance += 3.0 * square(sigma) * unit;
  sigma *= kMargin;

  // The velocity and the direction of gravity were inferred from the same wrong motion.
  const double duration = newest().link.duration;
  const double rate = duration > 0.0 ? std::min(sigma / duration, kMaxSpeedSigma) : 0.0;
  Marginal loosened = prediction_;
  loosen(loosened.equations, kPosition, 3, sigma);
  loosen(loosened.equations, kRotation, 3, sigma * kTurnPerShift);
  loosen(loosened.equations, kVelocity, 3, rate);
  loosen(loosened.equations, kAngularRate, 3, rate * kTurnPerShift);
  loosen(loosened.equations, kTilt, 2, std::min(sigma, 1.0) * kTurnPerShift);
  keep_only_newest();
  take_as_prediction(loosened);
  return true;
}

void PoseChain::solve() {
  constexpr double kTiltInformation = 1e4;  // 1/rad^2, from which the map counts as giving the tilt
  constexpr double kUpRate = 0.2;           // a scan
  posterior_ = optimize(prior_, 0, true);

  Matrix6 information = up_residuals(newest(), map_up_).information();
  for (const Node& node : nodes_) {
    for (const Observation& observation : observations_) {
      if (observation.fresh && observation.time == node.time)
        information += observation_residuals(observation, node.state.pose).information();
    }
  }
  if (std::min(information(3, 3), information(4, 4)) > kTiltInformation)
    map_up_ = (map_up_ + kUpRate * (newest().state.pose.linear() * newest().up - map_up_)).normalized();

  // A consider analysis: the gain passes on a part of the shared error, which replaces the independent one.
  const Matrix6 gain = pose_covariance_.lazyProduct(information);
  const Matrix6 passed = pose_covariance_.lazyProduct(information_root(information));
  sensitivity_ = predicted_sensitivity_ - gain.lazyProduct(predicted_sensitivity_) + passed;
  covariance_ = pose_covariance_ + sensitivity_.lazyProduct(sensitivity_.transpose()) -
                passed.lazyProduct(passed.transpose());
}

void PoseChain::place(const Pose3& pose, const Vector6& sigmas) {
  keep_only_newest();
  observations_.clear();
  NodeState& state = nodes_.back().state;
  StateMatrix equations = recentred(posterior_, state, shared_);

  // Gravity turns with the pose, so that its direction in the sensor's frame stays known.
  for (int i = 0; i < 6; ++i) {
    StateVector direction = StateVector::Unit(i);
    if (i >= kRotation) direction.segment<2>(kTilt) = shared_.R_map_level.block<1, 2>(i - kRotation, 0);
    loosen(equations, direction, 0.0);
  }
  const Matrix3 turn = pose.linear() * state.pose.linear().transpose();
  for (int j = 0; j < kRotation + 3; ++j) equations.row(j) = equations.col(j).transpose().eval();
  equations.middleRows<3>(kRotation) = turn.lazyProduct(equations.middleRows<3>(kRotation)).eval();
  equations.middleCols<3>(kRotation) =
      equations.middleCols<3>(kRotation).lazyProduct(turn.transpose()).eval();
  equations.leftCols<3>().setZero();
  for (int i = 0; i < 6; ++i) equations(i, i) += 1.0 / square(sigmas[i]);

  state.pose = pose;
  shared_.R_map_level = turn * shared_.R_map_level;
  map_up_ = turn * map_up_;
  predicted_sensitivity_.setZero();
  take_as_prediction({equations, state, shared_});
}

void PoseChain::add_observations(StateMatrix& equations, const Node& node) const {
  add_pose_residuals(equations, up_residuals(node, map_up_));
  for (const Observation& observation : observations_) {
    if (observation.time == node.time)
      add_pose_residuals(equations, observation_residuals(observation, node.state.pose));
  }
}

/// Turns the equations of a node into those of the next.
void PoseChain::eliminate_node(StateMatrix& equations, std::size_t index) {
  const Node& next = nodes_[index + 1];
  const LinkFactors factors(nodes_[index].state, next, shared_, options_);
  LinkMatrix& link = factors_[index] = as_link(equations);
  factors.lidar().add_to(link, 1.0);
  for (std::size_t source = 0; source < kSourceCount; ++source) {
    if (next.link.weights[source] > 0.0) factors.of(source).add_to(link, next.link.weights[source]);
  }
  eliminate(link, kNodeSize);
  equations = link.bottomRightCorner<kStateSize + 1, kStateSize + 1>();
}

/// Optimizes the nodes from `first` on, and returns the marginal of the newest.
Marginal PoseChain::optimize(const Marginal& prior, std::size_t first, bool with_observations) {
  constexpr int kMaxIterations = 6;
  constexpr double kSmallShift = 0.02;  // m, and
  constexpr double kSmallTurn = 2e-3;   // rad: after such a step, what is not linear is a few micrometres
  for (int iteration = 1;; ++iteration) {
    StateMatrix equations = recentred(prior, nodes_[first].state, shared_);
    for (std::size_t i = first; i < nodes_.size(); ++i) {
      if (with_observations) add_observations(equations, nodes_[i]);
      if (i + 1 < nodes_.size()) eliminate_node(equations, i);
    }
    Marginal marginal{equations, newest().state, shared_};
    eliminate(equations, kStateSize);
    StateVector step = StateVector::Unit(kStateSize);
    substitute_back(equations, kStateSize, step);
    apply_step(step.data(), shared_);

    bool converged = true;
    for (std::size_t i = nodes_.size() - 1;; --i) {
      apply_step(step.data(), nodes_[i].state);
      converged =
          converged && step.head<3>().norm() < kSmallShift && step.segment<3>(kRotation).norm() < kSmallTurn;
      if (i == first) break;
      LinkVector both = LinkVector::Zero();
      both.tail<kStateSize + 1>() = step;
      substitute_back(factors_[i - 1], kNodeSize, both);
      step.head<kNodeSize>() = both.head<kNodeSize>();
    }
    if (!converged && iteration < kMaxIterations) continue;
    find_covariances(equations);
    return marginal;
  }
}

void PoseChain::marginalize_oldest() {
  constexpr double kTiltWalk = 2e-4;   // rad/sqrt(s): maps are bent
  constexpr double kWheelWalk = 1e-4;  // of the scale, and in rad/s of the bias, per sqrt(s)
  constexpr double kMountWalk = 2e-4;  // rad/sqrt(s): the load shifts
  StateMatrix equations = recentred(prior_, nodes_[0].state, shared_);
  add_observations(equations, nodes_[0]);
  eliminate_node(equations, 0);
  const double root_time = std::sqrt(nodes_[1].link.duration);
  loosen(equations, kImuBias, 3, options_.gyro_bias_walk * root_time);
  loosen(equations, kImuBias + 3, 3, options_.accelerometer_bias_walk * root_time);
  loosen(equations, kTilt, 2, kTiltWalk * root_time);
  loosen(equations, kWheelScale, 2, kWheelWalk * root_time);
  loosen(equations, kMounting, 3, kMountWalk * root_time);
  prior_ = {equations, nodes_[1].state, shared_};

  const auto is_oldest = [&](const Observation& observation) { return observation.time == nodes_[0].time; };
  observations_.erase(std::remove_if(observations_.begin(), observations_.end(), is_oldest),
                      observations_.end());
  nodes_.erase(nodes_.begin());
}

void PoseChain::keep_only_newest() {
  nodes_.erase(nodes_.begin(), nodes_.end() - 1);
  const auto is_older = [&](const Observation& observation) { return observation.time != newest().time; };
  observations_.erase(std::remove_if(observations_.begin(), observations_.end(), is_older),
                      observations_.end());
}

void PoseChain::find_covariances(const StateMatrix& factor) {
  Matrix<kStateSize + 1, kNodeSize> roots = Matrix<kStateSize + 1, kNodeSize>::Identity();
  for (int i = 0; i < kNodeSize; ++i) substitute_forwards(factor, kStateSize, &roots(0, i));
  roots.row(kStateSize).setZero();
  for (int i = 0; i < 6; ++i) {
    for (int k = 0; k < 6; ++k) {
      pose_covariance_(i, k) = roots.col(i).dot(roots.col(k));
      twist_covariance_(i, k) = roots.col(kVelocity + i).dot(roots.col(kVelocity + k));
    }
  }
}

/// For a window of one node.
void PoseChain::take_as_prediction(const Marginal& marginal) {
  prior_ = prediction_ = posterior_ = marginal;
  StateMatrix factor = marginal.equations;
  eliminate(factor, kStateSize);
  find_covariances(factor);
  predicted_pose_ = newest().state.pose;
  predicted_covariance_ = pose_covariance_;
  sensitivity_ = predicted_sensitivity_;
  covariance_ = pose_covariance_ + sensitivity_.lazyProduct(sensitivity_.transpose());
}

}  // namespace waymark::detail::smoother
#endif
