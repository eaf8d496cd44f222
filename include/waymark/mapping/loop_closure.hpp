#pragma once

#include <vector>

#include <waymark/mapping/keyframes.hpp>

namespace waymark {

/// Finds where a drive comes back to a place: by the pattern of its landmarks, confirmed by aligning clouds.
std::vector<LoopClosure> find_loop_closures(const KeyframeLog& log);

/// For each closure, whether it agrees with odometry, with the landmarks at its two ends, and with the other
/// closures. Throws unless each is finite and names two different scans of the log.
std::vector<bool> check_loop_closures(const KeyframeLog& log, const std::vector<LoopClosure>& closures);

}  // namespace waymark
