#include "cli/tool.hpp"

namespace waymark::test {
namespace {

TEST_F(Tool, ConvertJoinsTheLidarsOfARig) {
  for (const char* file : {"pair/a/0.bin", "pair/b/0.bin"}) scratch.write(file, bytes_of({5, 0, 0, 0}));
  scratch.write(
      "rig.yaml",
      "lidars:\n- {source: a, mount: [0, 0, 1, 0, 0, 0]}\n- {source: b, mount: [0, 2, 1, 0, 0, 0]}\n");
  ASSERT_EQ(run("convert pair --rig rig.yaml -o joined").status, 0);
  const auto info = run("info joined/000000.pcd --json").json();
  EXPECT_EQ(info["points"], 2);
  EXPECT_EQ(info["max"][1], 2.0);
  expect_refusal("slam pair --rig rig.yaml --mount 0,0,0 -o a.tum", "not both");
  expect_refusal("slam pair --rig rig.yaml -o pair/b/0.bin", "would replace an input");
  expect_refusal("convert pair/a/0.bin --rig rig.yaml -o a.pcd", "--rig is for a drive");
}

TEST_F(Tool, RefusesBadMountingsAndImus) {
  make_blank_input();
  scratch.write("g.csv", "time,gx,gy,gz,ax,ay,az\n0,0,0,0,0,0,1\n");
  for (const std::string command : {"localize blank --map a.map", "slam blank", "track blank", "map blank"}) {
    expect_refusal(command + " -o out --mount 0,0,1.7,0,20,0",
                   "--mount has pitch 20, which looks like degrees");
    expect_refusal(command + " -o out --mount 0,0,1.7,0", "X,Y,Z,ROLL,PITCH,YAW");
    expect_refusal(command + " -o out --imu g.csv", "g.csv: line 2");
  }
  scratch.write("late.csv", "time,gx,gy,gz,ax,ay,az\n100,0,0,0,0,0,9.8\n");
  expect_refusal("slam blank -o out --imu late.csv", "but the first scan is at 0.00 s");
}

TEST_F(Tool, HoldsGivenPosesAgainstTheMounting) {
  record("drive", 0, 2, 1);
  const std::string track = "track drive --poses drive/poses.tum -o tracks.csv --mount ";
  EXPECT_EQ(run(track + "0,0,1.7,0,0,0").err, "");
  EXPECT_THAT(run(track + "0,0,1.7,3.14,0,0").err, HasSubstr("degrees from up by the mounting"));
}

}  // namespace
}  // namespace waymark::test
