#pragma once

#include <type_traits>
#include <utility>

#include <waymark/core/cloud_view.hpp>

namespace waymark::detail {

/// Whether `Call<Stage>`, the type of a call to one of its functions, exists and converts to `Result`.
template <class Stage, template <class> class Call, class Result, class = void>
inline constexpr bool kStageGives = false;
template <class Stage, template <class> class Call, class Result>
inline constexpr bool kStageGives<Stage, Call, Result, std::void_t<Call<Stage>>> =
    std::is_convertible_v<Call<Stage>, Result>;

/// An argument in such a call.
template <class T>
const T& given();

template <class Stage>
using SegmentCall = decltype(std::declval<Stage&>().segment(given<CloudView>()));

template <class Stage>
using ExtractCall = decltype(std::declval<Stage&>().extract(given<CloudView>()));

}  // namespace waymark::detail
