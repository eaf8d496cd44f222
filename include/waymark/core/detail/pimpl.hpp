#pragma once

#include <utility>

#include <waymark/core/detail/linkage.hpp>

namespace waymark::detail {

/// Owns a class's hidden state, so that the class can be moved without declaring special members.
/// Only `make` needs State to be complete. A moved-from owner may only be destroyed or assigned to.
template <class State>
class Pimpl {
 public:
  template <class... Args>
  static Pimpl make(Args&&... args) {
    return Pimpl(new State(std::forward<Args>(args)...), [](State* state) { delete state; });
  }
  Pimpl(Pimpl&& other) noexcept : state_(std::exchange(other.state_, nullptr)), destroy_(other.destroy_) {}
  Pimpl& operator=(Pimpl&& other) noexcept {
    std::swap(state_, other.state_);
    return *this;
  }
  Pimpl(const Pimpl&) = delete;
  Pimpl& operator=(const Pimpl&) = delete;
  ~Pimpl() { destroy_(state_); }

  State& operator*() { return *state_; }
  const State& operator*() const { return *state_; }
  State* operator->() { return state_; }
  const State* operator->() const { return state_; }

 private:
  Pimpl(State* state, void (*destroy)(State*)) : state_(state), destroy_(destroy) {}
  State* state_;
  void (*destroy_)(State*);
};

}  // namespace waymark::detail
