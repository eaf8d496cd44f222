#include <benchmark/benchmark.h>

#include <waymark/landmarks/survey_extractor.hpp>
#include <waymark/simulation/simulator.hpp>

namespace waymark::bench {
namespace {

/// The argument is the survey's radius in metres.
void landmarks_extract_survey(benchmark::State& state) {
  const simulation::Simulator town;
  const Vector2 centre = town.pose_at(0.0).translation().head<2>();
  const Cloud cloud = town.survey(centre, static_cast<double>(state.range(0))).cloud;
  const SurveyExtractor extractor;
  while (state.KeepRunning()) benchmark::DoNotOptimize(extractor.extract(cloud));
  state.SetItemsProcessed(state.iterations() * static_cast<std::int64_t>(cloud.size()));
}
BENCHMARK(landmarks_extract_survey)->Arg(40)->Arg(120)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace waymark::bench
