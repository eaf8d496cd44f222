#include "io/text.hpp"

#include <string>

#include "io/series.hpp"
#include "support/matchers.hpp"

namespace waymark::test {
namespace {

using detail::parse_odometry;

const std::string kCleanOdometry = "time,speed,yaw_rate\n1.5,10,-0.25\n2,12.5,0.5\n";

std::string widened(const std::string& ascii, std::size_t unit, bool big_endian) {
  std::string bytes;
  for (const char c : ascii)
    bytes += big_endian ? std::string(unit - 1, 0) + c : c + std::string(unit - 1, 0);
  return bytes;
}

TEST(Text, ReadsTheSameHoweverItWasSaved) {
  const std::vector<std::string> files = {
      kCleanOdometry,
      "\xEF\xBB\xBF" + kCleanOdometry,
      "\xFF\xFE" + widened(kCleanOdometry, 2, false),
      "\xFE\xFF" + widened(kCleanOdometry, 2, true),
      widened(kCleanOdometry, 2, false),
      std::string("\xFF\xFE\0\0", 4) + widened(kCleanOdometry, 4, false),
      "time,speed,yaw_rate\r\n1.5,10,-0.25\r\n2,12.5,0.5\r\n\x1A",
      "time,speed,yaw_rate\r1.5,10,-0.25\r2,12.5,0.5",
      "time\tspeed\tyaw_rate\n1,5\t10\t-0,25\n2\t12,5\t0,5\n",
      "sep=;\ntime;speed;yaw_rate;\n1,5;10;-0,25;\n;;;\n2;12,5;0,5;\n",
      "\"time\",\"speed\",\"yaw_rate\"\n\"1,5\",\"10\",\"-0,25\"\n2, \"12,5\" ,\"0,5\"\n",
      "Yaw Rate, note, TIME, Speed\n-0.25,\"a, \"\"b\"\"\nc\",1.5,10\n0.5,caf\xE9,2,12.5\n",
      "Drive 7,,\nRate,100\n\n" + kCleanOdometry + "\n\n# end\n",
      "A short drive\n1.5 10 -0.25 # first\n  2 \t +12.5 5e-1\n",
      "1.5,10,\u22120.25\n2,12.5,0.5\n",
      "1,5 10 -0,25\n2 12,5 0,5\n",
      "# speed [m/s] time [s] yaw_rate\n10 1.5 -0.25\n12.5 2 0.5\n",
      "time (ms),speed_kmh,yaw_rate [rad/s]\n1500,36,-0.25\n\"2,000.0\",45,0.5\n",
      "time;speed;yaw_rate\n[ms];km/h;-\n1500;36;-0,25\n2000;45;0,5\n",
      "time,speed,yaw_rate\n1.5,10,-0.25\ntime,speed,yaw_rate\n1.5,10,-0.25\n2,12.5,0.5\n",
  };
  for (const std::string& file : files) {
    SCOPED_TRACE(file);
    EXPECT_THAT(parse_odometry(file), testing::ElementsAre(testing::FieldsAre(1.5, 10.0, -0.25),
                                                           testing::FieldsAre(2.0, 12.5, 0.5)));
  }
}

TEST(Text, NamesLineAndCause) {
  const std::string header = "time,speed,yaw_rate\n";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {header + "1,2,3\n\n2,fast,3\n", "line 4: speed is \"fast\", which is not a number"},
      {header + "1,2,3\r\n2,2", "line 3: yaw_rate is missing"},
      {header + "1,nan,3\n", "line 2: speed is \"nan\", which is not finite"},
      {header + "#N/A,2,3\n2,2,3\n", "line 2: time is \"#N/A\""},
      {header + "1,5,2,5,0,1\n", "line 2: found 6 values where 3 are expected; numbers with a comma"},
      {header + "2,1,1\n1,1,1\n", "line 3: times must rise, but 1 follows 2"},
      {header, "no rows"},
      {"time;speed;yaw_rate\n0,5;1.234;0\n", "line 2: speed \"1.234\" is ambiguous"},
      {"time,yaw_rate,tempo\n1,2,3\n", "line 1: the header has no column \"speed\""},
      {"zeit;gier;tempo\n1;2;3\n", "line 1: the header has no column \"time\""},
      {"time,speed,speed,yaw_rate\n1,2,3,4\n", "two columns are named \"speed\""},
      {"time,speed (knots),yaw_rate\n1,2,3\n", "the unit of \"speed (knots)\" is not known"},
      {"1,2,3,4\n", "found 4 values where 3 are expected"},
      {"1.5,1O,0\n2,10,0\n", "line 1: speed is \"1O\""},
      {"\n \n", "found no rows of time, speed, yaw_rate"},
      {std::string("ab\0\0\1", 5), "not text"},
  };
  for (const auto& one : cases)
    EXPECT_THAT([&] { parse_odometry(one.first); }, FailsWith(one.second)) << one.first;
}

TEST(Text, ConvertsDegreesPerSecond) {
  EXPECT_DOUBLE_EQ(parse_odometry("t,v,yaw rate (°/s)\n0,0,180\n")[0].yaw_rate, kPi);
}

TEST(Text, TakesThousandsOnlyInGroupsOfThree) {
  for (const char* text : {"5,425,700.5", "5.425.700,5", "5 425 700,5", "5'425'700.5"}) {
    EXPECT_EQ(detail::parse_number(text).value_or(detail::WrittenNumber()).value, 5425700.5) << text;
  }
  for (const char* text : {"1,23.5", "1.2.3", "1 2", "1,", "+-1", "-", "", "0x10"})
    EXPECT_FALSE(detail::parse_number(text)) << text;
}

TEST(Text, JoinsSurrogatePairs) {
  EXPECT_EQ(detail::decode_text("\xFF\xFE\x3D\xD8\x97\xDE"), "\xF0\x9F\x9A\x97");
}

TEST(Text, DamagedFilesGiveSoundSamplesOrAnError) {
  const std::string alphabet("\",; \t\n#(.-e9\xFF\0", 14);
  for (std::size_t at = 0; at < kCleanOdometry.size(); ++at) {
    for (const char c : alphabet) {
      std::string file = kCleanOdometry;
      file[at] = c;
      try {
        for (const auto& sample : parse_odometry(file))
          EXPECT_TRUE(std::isfinite(sample.time + sample.speed + sample.yaw_rate));
      } catch (const Error& error) {
        EXPECT_THAT(error.what(), testing::AnyOf(testing::StartsWith("line "), testing::HasSubstr("not text"),
                                                 testing::StartsWith("found no rows")));
      }
    }
  }
}

}  // namespace
}  // namespace waymark::test
