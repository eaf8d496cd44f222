// The main function of the tests. With --lesser-instruction-sets it runs them once for each instruction set
// that this machine has beside its best, down to the portable lanes.

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <string_view>
#include <utility>
#include <vector>

#include <gtest/gtest.h>

#ifdef WAYMARK_WITH_HIGHWAY
#include "core/instruction_sets.hpp"
// Highway reads the macro above.
#include <hwy/targets.h>

namespace {

class InstructionSetSwitch : public testing::EmptyTestEventListener {
 public:
  explicit InstructionSetSwitch(std::vector<std::int64_t> sets) : sets_(std::move(sets)) {}

  void OnTestIterationStart(const testing::UnitTest& /*tests*/, int iteration) override {
    const std::int64_t set = sets_.at(static_cast<std::size_t>(iteration));
    std::printf("Instruction set: %s\n", set >= HWY_EMU128 ? "portable" : hwy::TargetName(set));
    hwy::SetSupportedTargetsForTest(set);
  }

 private:
  std::vector<std::int64_t> sets_;
};

/// Returns whether there are any.
bool repeat_on_lesser_instruction_sets() {
  std::vector<std::int64_t> sets = hwy::SupportedAndGeneratedTargets();
  sets.erase(sets.begin());
  GTEST_FLAG_SET(repeat, static_cast<int>(sets.size()));
  testing::UnitTest::GetInstance()->listeners().Append(new InstructionSetSwitch(sets));
  return !sets.empty();
}

}  // namespace
#else
static bool repeat_on_lesser_instruction_sets() { return false; }
#endif

int main(int argc, char** argv) {
  constexpr int kSkipped = 77;
  testing::InitGoogleTest(&argc, argv);
  const bool lesser = std::count(argv + 1, argv + argc, std::string_view("--lesser-instruction-sets")) > 0;
  if (lesser && !repeat_on_lesser_instruction_sets()) return kSkipped;
  return RUN_ALL_TESTS();
}
