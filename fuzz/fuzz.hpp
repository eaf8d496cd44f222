#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include <waymark/core/error.hpp>

/// Opens the body of a fuzz target, which sees its input as the std::string_view of this name.
#define WAYMARK_FUZZ(bytes)                                                           \
  static void fuzz_one(std::string_view);                                             \
  extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) { \
    try {                                                                             \
      fuzz_one({reinterpret_cast<const char*>(data), size});                          \
    } catch (const waymark::Error&) {                                                 \
    }                                                                                 \
    return 0;                                                                         \
  }                                                                                   \
  static void fuzz_one(std::string_view(bytes))
