#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <waymark/core/detail/random.hpp>
#include <waymark/tracking/detail/assignment.hpp>

namespace waymark::test {
namespace {

using Gains = std::vector<std::vector<double>>;

double best_total(const Gains& gains, std::size_t track, unsigned taken) {
  if (track == gains.size()) return 0;
  double best = best_total(gains, track + 1, taken);
  for (unsigned d = 0; d < gains[track].size(); ++d) {
    if ((taken >> d & 1U) == 0)
      best = std::max(best, gains[track][d] + best_total(gains, track + 1, taken | 1U << d));
  }
  return best;
}

TEST(Assigner, EqualsBruteForce) {
  detail::Assigner assigner;
  EXPECT_TRUE(rc::check([&](std::uint64_t seed) {
    detail::Random random(seed);
    const std::size_t detections = random.below(7);
    Gains gains(random.below(7), std::vector<double>(detections));
    std::vector<detail::Assigner::Edge> edges;
    for (std::size_t t = 0; t < gains.size(); ++t) {
      for (std::size_t d = 0; d < detections; ++d) {
        if (random.uniform() < 0.6) edges.push_back({t, d, gains[t][d] = random.uniform()});
      }
    }
    std::vector<Association> pairs;
    assigner.solve(edges, gains.size(), detections, pairs);
    double total = 0;
    for (const Association& pair : pairs) {
      total += gains[pair.track][pair.detection];
    }
    RC_ASSERT(std::abs(total - best_total(gains, 0, 0)) < 1e-9);
  }));
}

}  // namespace
}  // namespace waymark::test
