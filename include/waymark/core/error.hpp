#pragma once

#include <stdexcept>

namespace waymark {

/// Thrown for bad options, bad files and misuse. The message names the cause.
/// A question without an answer, such as a scan that matches nothing, is a status and never an Error.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace waymark
