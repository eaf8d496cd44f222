#include <waymark/matching/map_merge.hpp>

#include "support/matchers.hpp"
#include "support/street_maps.hpp"

namespace waymark::test {
namespace {

TEST(MapMerge, JoinsMapsInTheOrderThatConnectsThem) {
  const MapToMerge middle{street_piece(150, 450, {900.0, -40.0, 2.0})};
  const MapToMerge far_end{street_piece(330, 600, {-70.0, 5.0, -1.0})};
  EXPECT_THAT(align_and_merge_maps(street_piece(0, 270, {}), {far_end}).left_out, testing::ElementsAre(0));
  const MapMerge merge = align_and_merge_maps(street_piece(0, 270, {}), {far_end, middle});
  ASSERT_EQ(merge.steps.size(), 2U);
  EXPECT_EQ(merge.steps[0].index, 1U);
  EXPECT_EQ(merge.steps[0].confirmed, 40U);
  EXPECT_EQ(merge.steps[0].added, 60U);
  EXPECT_EQ(merge.map.size(), 200U);
  EXPECT_EQ(share_found(street_piece(0, 600, {}), merge.map, 1e-6), 1.0);
}

TEST(MapMerge, DoubtsAFitThatMovesAMapOutOfItsStatedPlace) {
  const LandmarkMap base = street_piece(0, 270, {});
  const MapToMerge alike{street_piece(150, 450, {0.0, 100.0, 0.0}), true};
  const MapMerge merge = align_and_merge_maps(base, {alike});
  EXPECT_TRUE(merge.steps.at(0).doubtful);
  EXPECT_EQ(share_found(alike.map, merge.map, 1e-6), 1.0);
  EXPECT_TRUE(align_and_merge_maps(base, {alike}, {0.3, 101.0}).steps.at(0).alignment.accepted());
  EXPECT_THAT([&] { align_and_merge_maps(base, {}, {0.3, NAN}); }, FailsWith("max_frame_error"));
}

}  // namespace
}  // namespace waymark::test
