#include <gtest/gtest.h>

#include <waymark/core/error.hpp>
#include <waymark/io/cloud_file.hpp>
#include <waymark/landmark_io/survey_file.hpp>

#include "support/scratch.hpp"
#include "support/yard.hpp"

namespace waymark::test {
namespace {

TEST(SurveyFile, GivesTheSameMapWhenTilesAreSpilled) {
  const Scratch scratch;
  const auto path = scratch / "yard.las";
  const Cloud cloud = yard({480000.0, 5400000.0}, 0.03);  // more than one chunk
  write_cloud(path, cloud, {CloudEncoding::binary, "EPSG:32632"});
  const auto expected = SurveyExtractor().extract(read_cloud(path)).landmarks;
  ASSERT_FALSE(expected.empty());

  SurveyFileOptions options;
  options.buffered_points = 1000;
  std::vector<double> progress;
  const SurveyMap survey = map_survey_file(path, options, [&](const SurveyProgress& now) {
    EXPECT_TRUE(now.read == 1.0 || now.mapped == 0.0);
    progress.push_back(now.read + now.mapped);
  });
  ASSERT_GE(progress.size(), 3U);
  EXPECT_TRUE(std::is_sorted(progress.begin(), progress.end()));
  EXPECT_TRUE(progress.front() > 0.0 && progress.front() < 1.0);
  EXPECT_EQ(progress.back(), 2.0);
  EXPECT_EQ(survey.points, cloud.size());
  EXPECT_EQ(survey.map.frame().crs, "EPSG:32632");
  ASSERT_EQ(survey.map.size(), expected.size());
  for (std::size_t i = 0; i < expected.size(); ++i) EXPECT_EQ(survey.map[i].position, expected[i].position);

  options.frame.crs = "EPSG:32633";
  EXPECT_THROW(map_survey_file(path, options), Error);
}

}  // namespace
}  // namespace waymark::test
