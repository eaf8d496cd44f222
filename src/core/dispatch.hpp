// Compiles the kernels of the file WAYMARK_DISPATCH_FILE for each instruction set: see
// core/detail/kernel.hpp. Highway includes that file again for each set, so this one has no include guard.

#include <waymark/core/detail/lanes.hpp>

#ifdef WAYMARK_WITH_HIGHWAY

#ifndef WAYMARK_DISPATCH
#include "core/instruction_sets.hpp"
#define HWY_TARGET_INCLUDE WAYMARK_DISPATCH_FILE
#define WAYMARK_BEGIN_KERNELS HWY_BEFORE_NAMESPACE();
#define WAYMARK_END_KERNELS HWY_AFTER_NAMESPACE();
#define WAYMARK_ISA HWY_NAMESPACE
#define WAYMARK_LANES_LAMBDA HWY_ATTR
#define WAYMARK_LAST_ISA HWY_ONCE
// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a name that is declared
#define WAYMARK_DISPATCH(name)                                 \
  HWY_EXPORT(name);                                            \
  struct name##_choice {                                       \
    static auto best() { return &HWY_DYNAMIC_DISPATCH(name); } \
  };                                                           \
  decltype(name) name = &::waymark::detail::Dispatch<name##_choice, decltype(name)>::call
// NOLINTEND(bugprone-macro-parentheses)

namespace waymark::detail {

template <class Choice, class Function>
struct Dispatch;

template <class Choice, class Result, class... Args>
struct Dispatch<Choice, Result (*const)(Args...)> {
  static Result call(Args... args) { return Choice::best()(args...); }
};

}  // namespace waymark::detail
#endif

#include <hwy/foreach_target.h>
#include <hwy/highway.h>

// Where Highway would work lane by lane, the portable lanes are faster.
#undef WAYMARK_LANES
#if HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128
#define WAYMARK_LANES ::waymark::detail::lanes
#else
#define WAYMARK_LANES ::hwy::HWY_NAMESPACE
#endif

#else

#define WAYMARK_BEGIN_KERNELS
#define WAYMARK_END_KERNELS
#define WAYMARK_ISA portable
#define WAYMARK_LANES ::waymark::detail::lanes
#define WAYMARK_LANES_LAMBDA
#define WAYMARK_LAST_ISA 1
#define WAYMARK_DISPATCH(name) decltype(name) name = &portable::name

#endif
