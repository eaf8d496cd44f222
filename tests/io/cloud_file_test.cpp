#include <cstdlib>

#include <waymark/io/cloud_file.hpp>

#include "support/matchers.hpp"
#include "support/scratch.hpp"

// What is written reads back, here and in PCL.
namespace waymark::test {
namespace {

struct Form {
  const char* name;
  CloudEncoding encoding = CloudEncoding::binary;
};

constexpr Form kPclForms[] = {
    {"a.pcd"}, {"b.pcd", CloudEncoding::ascii}, {"c.pcd", CloudEncoding::compressed},
    {"a.ply"}, {"b.ply", CloudEncoding::ascii}, {"c.ply", CloudEncoding::big_endian}};

std::vector<Form> full_forms() {
  std::vector<Form> forms = {{"a.las"}, {"a.csv"}, {"a.tsv"}, {"a.xyz"}};
  forms.insert(forms.end(), std::begin(kPclForms), std::end(kPclForms));
  return forms;
}

Cloud sample_cloud(double east, double north, double clock, int size = 2500) {
  Cloud cloud;
  cloud.fields = {true, true, true};
  for (int i = 0; i < size; ++i) {
    cloud.points.push_back({east + 80.0 * std::sin(i), north + 80.0 * std::cos(3.0 * i), 0.0013 * i,
                            static_cast<float>(i % 256), static_cast<std::uint16_t>(i % 300),
                            static_cast<std::uint8_t>(i % 3), clock + 4e-5 * i});
  }
  return cloud;
}

void expect_same_points(const Cloud& actual, const Cloud& expected, double metres = 1e-4) {
  using testing::DoubleNear;
  ASSERT_EQ(actual.size(), expected.size());
  const PointFields has = expected.fields;
  EXPECT_THAT(actual.fields, testing::FieldsAre(has.intensity, has.ring, has.time));
  for (std::size_t i = 0; i < actual.size(); ++i) {
    const CloudPoint& p = expected[i];
    ASSERT_THAT(actual[i],
                testing::FieldsAre(DoubleNear(p.x, metres), DoubleNear(p.y, metres), DoubleNear(p.z, metres),
                                   p.intensity, p.ring, p.echo, DoubleNear(p.time, 1e-6)))
        << i;
  }
}

TEST(CloudFile, KeepsEveryFieldNearTheSensorAndAtUtmCoordinates) {
  const Scratch scratch;
  for (const Cloud& cloud : {sample_cloud(0, 0, -0.05), sample_cloud(455400, 5425700, 1.7e9)}) {
    for (const Form& form : full_forms()) {
      SCOPED_TRACE(form.name);
      EXPECT_EQ(write_cloud(scratch / form.name, cloud, {form.encoding}), cloud.size());
      expect_same_points(read_cloud(scratch / form.name), cloud);
    }
  }
}

TEST(CloudFile, WritesFloatsWhereTheySuffice) {
  const Scratch scratch;
  write_cloud(scratch / "a.pcd", sample_cloud(8000, 0, 0));
  EXPECT_THAT(contents_of(scratch / "a.pcd"), testing::HasSubstr("SIZE 4 4 4 4 2 4 1\n"));
  EXPECT_THAT([&] { write_cloud(scratch / "a.bin", sample_cloud(455400, 0, 0)); }, FailsWith("millimetres"));
  const Scan exact{{{455400.03125F, 0, 0}}, {}};
  write_cloud(scratch / "a.xyz", exact);
  EXPECT_EQ(contents_of(scratch / "a.xyz"), "455400.03125 0 0\n");
}

TEST(CloudFile, KittiAndPtsKeepPositionAndIntensity) {
  const Scratch scratch;
  const Cloud cloud = sample_cloud(0, 0, 0);
  Cloud expected{{}, {true, false, false}};
  for (const CloudPoint& p : cloud) expected.points.push_back({p.x, p.y, p.z, p.intensity});
  for (const char* name : {"a.bin", "a.pts"}) {
    write_cloud(scratch / name, cloud);
    expect_same_points(read_cloud(scratch / name), expected);
  }
}

TEST(CloudFile, KeepsPointsWithoutAReturnButInLas) {
  const Scratch scratch;
  const Cloud cloud{{{NAN, -NAN, NAN}, {1, 2, 3}}, {}};
  for (const Form& form : full_forms()) {
    const std::size_t expected = std::string(form.name) == "a.las" ? 1 : 2;
    EXPECT_EQ(write_cloud(scratch / form.name, cloud, {form.encoding}), expected);
    EXPECT_EQ(read_cloud(scratch / form.name).size(), expected) << form.name;
  }
}

TEST(CloudFile, MayBeEmpty) {
  const Scratch scratch;
  for (const Form& form : kPclForms) {
    write_cloud(scratch / form.name, Cloud(), {form.encoding});
    EXPECT_TRUE(read_cloud(scratch / form.name).empty());
  }
  write_cloud(scratch / "a.las", Cloud());
  EXPECT_TRUE(read_cloud(scratch / "a.las").empty());
}

TEST(CloudFile, LasKeepsItsCrsAndSpreadsFractionalIntensities) {
  const Scratch scratch;
  const Cloud cloud{{{0, 0, 0, 0.2F}, {3e6, 0, 0, 1.0F}}, {true, false, false}};
  write_cloud(scratch / "a.las", cloud, {CloudEncoding::binary, "EPSG:32632"});
  EXPECT_EQ(CloudReader(scratch / "a.las").crs(), "EPSG:32632");
  const Cloud read = read_cloud(scratch / "a.las");
  EXPECT_EQ(read[0].intensity, 13107.0F);
  EXPECT_NEAR(read[1].x, 3e6, 5e-4);
}

TEST(CloudFile, RefusesWhatAFormatCannotHold) {
  const Scratch scratch;
  const Cloud wide{{{0, 0, 0}, {5e6, 0, 0}}, {}};
  EXPECT_THAT([&] { write_cloud(scratch / "a.las", wide); }, FailsWith("a.las: the cloud spans"));
  EXPECT_THAT([&] { write_cloud(scratch / "a.laz", wide); }, FailsWith("cannot write clouds"));
  EXPECT_THAT([&] { write_cloud(scratch / "a.ply", wide, {CloudEncoding::compressed}); },
              FailsWith("no such encoding"));
  EXPECT_THAT(
      [&] {
        write_cloud(scratch / "a.las", Cloud(), {CloudEncoding::binary, "UTM"});
      },
      FailsWith("such as EPSG"));
  EXPECT_TRUE(std::filesystem::is_empty(scratch.folder()));
}

TEST(CloudReader, GivesTheSamePointsInChunks) {
  const Scratch scratch;
  for (const Form& form : full_forms()) {
    write_cloud(scratch / form.name, sample_cloud(455400, 5425700, 0), {form.encoding});
    CloudReader reader(scratch / form.name, {1000});
    EXPECT_EQ(reader.point_count().value_or(2500), 2500U);
    Cloud all{{}, {true, true, true}};
    std::vector<std::size_t> sizes;
    for (Cloud chunk; reader.next(chunk);) {
      sizes.push_back(chunk.size());
      all.points.insert(all.points.end(), chunk.begin(), chunk.end());
    }
    EXPECT_THAT(sizes, testing::ElementsAre(1000, 1000, 500));
    expect_same_points(all, read_cloud(scratch / form.name), 0.0);
  }
}

TEST(CloudReader, RefusesATruncatedFileOnOpening) {
  const Scratch scratch;
  for (const Form& form : {Form{"a.las"}, kPclForms[0], kPclForms[2], kPclForms[3]}) {
    write_cloud(scratch / form.name, sample_cloud(0, 0, 0, 3), {form.encoding});
    const std::string whole = contents_of(scratch / form.name);
    for (std::size_t size = 1; size < whole.size(); size += 3) {
      EXPECT_THROW(CloudReader(scratch.write(form.name, whole.substr(0, size))), Error) << form.name << size;
    }
  }
}

TEST(CloudFile, PclReadsWhatIsWritten) {
  if (std::system("command -v pcl_ply2pcd pcl_convert_pcd_ascii_binary >/dev/null") != 0) {
    GTEST_SKIP() << "pcl-tools is not installed";
  }
  const Scratch scratch;
  for (const Cloud& cloud : {sample_cloud(0, 0, 0), sample_cloud(455400, 5425700, 1.7e9)}) {
    for (const Form& form : kPclForms) {
      SCOPED_TRACE(form.name);
      write_cloud(scratch / form.name, cloud, {form.encoding});
      const std::string name = form.name;
      const std::string call = name.find(".ply") != std::string::npos
                                   ? "pcl_ply2pcd " + name + " back.pcd"
                                   : "pcl_convert_pcd_ascii_binary " + name + " back.pcd 2";
      ASSERT_EQ(std::system(("cd '" + scratch.folder().string() + "' && " + call + " >log 2>&1").c_str()), 0)
          << contents_of(scratch / "log");
      expect_same_points(read_cloud(scratch / "back.pcd"), cloud);
      std::filesystem::remove(scratch / "back.pcd");
    }
  }
}

}  // namespace
}  // namespace waymark::test
