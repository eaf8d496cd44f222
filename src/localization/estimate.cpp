#include <waymark/localization/estimate.hpp>

namespace waymark {

const char* to_string(LocalizerState state) {
  switch (state) {
    case LocalizerState::searching:
      return "searching";
    case LocalizerState::tracking:
      return "tracking";
    case LocalizerState::coasting:
      return "coasting";
    case LocalizerState::lost:
      return "lost";
  }
  return "unknown";
}

const char* to_string(ScanOutcome outcome) {
  switch (outcome) {
    case ScanOutcome::matched:
      return "matched";
    case ScanOutcome::unmatched:
      return "unmatched";
    case ScanOutcome::inconsistent:
      return "inconsistent";
    case ScanOutcome::bad_time:
      return "bad time";
  }
  return "unknown";
}

}  // namespace waymark
