#include <waymark/core/detail/random.hpp>
#include <waymark/landmark_io/map_file.hpp>

#include "landmark_io/formats.hpp"
#include "landmark_io/map_bytes.hpp"
#include "sample_map.hpp"
#include "support/scratch.hpp"

namespace waymark::test {
namespace {

// Users hold files like these. They are never to be rewritten.
constexpr const char* kVersion1 = STORED_MAPS "/version1.map";
constexpr const char* kVersion2 = STORED_MAPS "/version2.map";

SurfaceMap sample_surfaces() {
  return {{{{455400.3, 5425700.6, 111.52}, {0.0F, 0.0F, 1.0F}, 0.02F, 1.0F, SurfelShape::plane},
           {{455400.12, 5425700.45, 112.5}, {0.0F, 0.28F, 0.96F}, 0.09F, 1.0F, SurfelShape::pole},
           {{455403.7, 5425690.2, 110.9}, {0.6F, -0.8F, 0.0F}, 0.15F, 0.25F, SurfelShape::rough},
           {{455430.99, 5425710.5, -3.5}, {-1.0F, 0.0F, 0.0F}, 0.0F, 1.0F, SurfelShape::plane}},
          1.0};
}

/// To the precision that docs/formats.md states.
void expect_alike(const SurfaceMap& read, const SurfaceMap& written) {
  const double size = written.voxel_size();
  ASSERT_EQ(read.voxel_size(), size);
  ASSERT_EQ(read.size(), written.size());
  const std::vector<Surfel> all_read = read.surfels(), all_written = written.surfels();
  for (std::size_t i = 0; i < all_read.size(); ++i) {
    const Surfel &a = all_read[i], &b = all_written[i];
    const bool rough = b.shape == SurfelShape::rough, pole = b.shape == SurfelShape::pole;
    const Vector3 shift = (a.position - b.position) / size, axis = b.axis.cast<double>();
    ASSERT_TRUE(((a.position / size).array().floor() == (b.position / size).array().floor()).all());
    ASSERT_EQ(a.shape, b.shape);
    ASSERT_LT(pole ? shift.cross(axis).norm() : std::abs(shift.dot(axis)), rough  ? 0.009
                                                                           : pole ? 0.003
                                                                                  : 0.002);
    ASSERT_LT(shift.norm(), 0.3);
    ASSERT_LT(to_degrees(a.axis.cross(b.axis).norm()), rough ? 3.0 : 0.75);
    ASSERT_NEAR(a.thickness, b.thickness, 0.003 * size + 0.2 * b.thickness);
    ASSERT_NEAR(a.weight, b.weight, 0.125);
  }
}

TEST(MapFile, OpensVersion1) {
  const LandmarkMap map = read_landmark_map(kVersion1);
  expect_same(map, sample_landmarks(), 0.0);
  EXPECT_EQ(map.frame().crs, "EPSG:32632");
  EXPECT_THAT(map.frame().origin, testing::Optional(testing::FieldsAre(48.98, 8.39, 113.5)));
}

TEST(MapFile, OpensVersion2) {
  const LandmarkMap map = read_landmark_map(kVersion2);
  expect_same(map, sample_landmarks(), 0.0);
  EXPECT_EQ(map.frame().crs, "EPSG:32632");
  EXPECT_THAT(map.frame().origin, testing::Optional(testing::FieldsAre(48.98, 8.39, 113.5)));
  expect_alike(map.surfaces(), sample_surfaces());
}

TEST(MapFile, WritesTheDocumentedBytes) {
  const Scratch scratch;
  const MapFrame frame{"EPSG:32632", GeodeticOrigin{48.98, 8.39, 113.5}};
  write_landmark_map(scratch / "a.map", LandmarkMap(sample_landmarks(), frame, sample_surfaces()));
  EXPECT_EQ(contents_of(scratch / "a.map"), contents_of(kVersion2));
}

TEST(MapFile, KeepsTheOrderOfLandmarksAcrossTilesInNoMoreBytesThanVersion1) {
  detail::Random random(1);
  std::vector<Landmark> landmarks;
  for (std::size_t i = 0; i < 600; ++i) {
    landmarks.push_back(sample_landmarks()[i % 3]);
    landmarks.back().position = Vector2(random.normal(300.0), random.normal(20.0));
  }
  const std::string bytes = detail::format_map_file(LandmarkMap(landmarks));
  expect_same(detail::parse_map_file(bytes), landmarks, 0.0);
  EXPECT_LT(bytes.size(), 49 * landmarks.size());
}

TEST(MapFile, SurfelsStayInTheirVoxelsAndOnTheirSurfacesAndAreRoundedOnlyOnce) {
  detail::Random random(2);
  for (const double size : {0.05, 0.3, 1.0, 10.0}) {
    std::vector<Surfel> surfels(1500);
    for (int i = 0; i < 1500; ++i) {
      Surfel& surfel = surfels[static_cast<std::size_t>(i)];
      surfel.shape = static_cast<SurfelShape>(i % 3);
      const bool pole = surfel.shape == SurfelShape::pole;
      const auto inside = [&] {
        return pole ? 0.5 + random.normal(0.1) : std::clamp(0.5 + random.normal(0.5), 1e-4, 0.9999);
      };
      const int column = i / 5, row = i / 50;
      const Vector3 voxel(column - 150, 5'400'000 + row, i % 5 - 2);
      surfel.position = size * (voxel + Vector3{inside(), inside(), inside()});
      surfel.axis =
          Vector3{random.normal(1.0), random.normal(1.0), random.normal(1.0)}.normalized().cast<float>();
      surfel.thickness = static_cast<float>(size * 0.003 * (i % 100));
      surfel.weight = i % 7 == 0 ? 0.01F + 0.09F * static_cast<float>(i % 11) : 1.0F;
    }
    const SurfaceMap surfaces(surfels, size);
    const std::string bytes = detail::format_map_file(LandmarkMap({}, {}, surfaces));
    const LandmarkMap read = detail::parse_map_file(bytes);
    expect_alike(read.surfaces(), surfaces);
    EXPECT_TRUE(detail::format_map_file(read) == bytes);
    EXPECT_LT(bytes.size(), 7 * surfels.size());
  }
}

TEST(MapFile, KeepsAnEmptyLocalMap) {
  const LandmarkMap map = detail::parse_map_file(detail::format_map_file(LandmarkMap()));
  EXPECT_TRUE(map.empty());
  EXPECT_THAT(map.frame(), testing::FieldsAre("", testing::Eq(std::nullopt)));
}

TEST(MapFile, ANearlySingularCovarianceSurvivesRounding) {
  Landmark pole;
  pole.covariance << 1.0, 1.0 - 1e-12, 1.0 - 1e-12, 1.0;
  expect_same(detail::parse_map_file(detail::format_map_file(LandmarkMap({pole}))), {pole}, 0.0);
}

TEST(MapFile, NoticesEveryCutAndEveryChangedByte) {
  for (const std::string& whole : {contents_of(kVersion1), contents_of(kVersion2)}) {
    for (std::size_t at = 1; at < whole.size(); ++at) {
      EXPECT_THAT([&] { detail::parse_map_file(whole.substr(0, at)); }, FailsWith("truncated"));
      std::string changed = whole;
      changed[at] ^= 0x40;
      EXPECT_THROW(detail::parse_map_file(changed), Error);
    }
  }
}

/// version2.map as another writer might have made it: changed, and with checksums that match.
struct EditedMap {
  static constexpr std::size_t kSections = 24, kGrid = 139, kEntries = 166;  // offsets

  template <class Number>
  Number get(std::size_t at) const {
    return detail::load_little<Number>(&bytes[at]);
  }
  template <class Number>
  EditedMap& set(std::size_t at, Number number) {
    detail::store_little(&bytes[at], number);
    return *this;
  }

  /// Adds an empty section. Its entry and the header's checksum take the place of FRAM, which moves to the
  /// end.
  EditedMap& add_section(const char* tag) {
    const std::size_t size = bytes.size();
    bytes += bytes.substr(100, kGrid - 100);
    bytes.replace(96, 24, std::string(tag) + std::string(20, '\0'));
    return set(12, 4U).set<std::uint64_t>(16, bytes.size()).set<std::uint64_t>(kSections + 8, size);
  }

  LandmarkMap operator()() const {
    using detail::map_file::crc_of;
    EditedMap sealed = *this;
    const auto part = [&](std::uint64_t at, std::uint64_t size) {
      return sealed.bytes.substr(std::min<std::uint64_t>(at, bytes.size()), size);
    };
    for (std::size_t at = kEntries; at < kEntries + get<std::uint64_t>(kSections + 64); at += 32)
      sealed.set(at + 28,
                 crc_of(part(at, 16) + part(get<std::uint64_t>(at + 16), get<std::uint32_t>(at + 24))));
    const std::size_t end = kSections + 24 * std::min(get<std::uint32_t>(12), 4U);
    for (std::size_t at = kSections; at < end; at += 24)
      sealed.set(at + 4, crc_of(part(get<std::uint64_t>(at + 8), get<std::uint64_t>(at + 16))));
    return detail::parse_map_file(sealed.set(end, crc_of(part(0, end))).bytes);
  }

  std::string bytes = contents_of(kVersion2);
};

TEST(MapFile, SkipsOptionalSectionsAndLayersThatItDoesNotKnow) {
  expect_same(EditedMap().add_section("plac")(), sample_landmarks(), 0.0);
  EXPECT_THAT(EditedMap().add_section("PLAC"), FailsWith("needs its section PLAC"));
  const LandmarkMap map = EditedMap().set<std::uint16_t>(EditedMap::kEntries + 64, 7)();
  EXPECT_EQ(map.surfaces().size(), sample_surfaces().size() - 1);
}

TEST(MapFile, RefusesAbsurdNumbersEvenIfTheChecksumsMatch) {
  constexpr std::size_t kLandmarks = EditedMap::kEntries, kSurfels = kLandmarks + 32;
  EXPECT_THAT(EditedMap().set(12, ~0U), FailsWith("too small for 4294967295 sections"));
  EXPECT_THAT(EditedMap().add_section("GRID"), FailsWith("section GRID comes twice"));
  EXPECT_THAT(EditedMap().set(EditedMap::kSections, 'f'), FailsWith("lacks section FRAM"));
  EXPECT_THAT(EditedMap().set(125, ~0U), FailsWith("section FRAM is too short"));
  EXPECT_THAT(EditedMap().set(EditedMap::kGrid + 8, 1e300), FailsWith("voxels is out of range"));
  EXPECT_THAT(EditedMap().set<std::uint16_t>(EditedMap::kGrid + 16, 0),
              FailsWith("a surfel lies outside it"));
  EXPECT_THAT(EditedMap().set<std::uint8_t>(EditedMap::kGrid + 18, 200), FailsWith("2 to 24 bits"));
  EXPECT_THAT(EditedMap().set(kLandmarks + 12, ~0U), FailsWith("landmark tile 3557, 42388: it holds fewer"));
  EXPECT_THAT(EditedMap().set(kLandmarks + 12, 1U), FailsWith("it holds more landmarks"));
  EXPECT_THAT(EditedMap().set(kSurfels + 12, ~0U), FailsWith("surface tile 3557, 42388: it holds fewer"));
  EXPECT_THAT(EditedMap().set(kSurfels + 4, 4000), FailsWith("tiles are out of order"));
  EXPECT_THAT(EditedMap().set(kSurfels + 16, ~std::uint64_t{0}), FailsWith("lies outside the file"));
  EXPECT_THAT(EditedMap().set(kSurfels + 16, std::uint64_t{0}).set(kSurfels + 24, 300U),
              FailsWith("overlaps"));
}

TEST(MapFile, ErrorsNameFileAndCause) {
  const Scratch scratch;
  const auto reading = [&](const std::string& bytes) {
    return [&scratch, bytes] { read_landmark_map(scratch.write("a.map", bytes)); };
  };
  const std::string whole = contents_of(kVersion1);
  EXPECT_THAT([&] { read_landmark_map(scratch / "a.map"); }, FailsWith("a.map: cannot read"));
  EXPECT_THAT(reading(""), FailsWith("a.map: the file is empty"));
  EXPECT_THAT(reading("x,y\n1,2\n"), FailsWith("a.map: the file is not a waymark map"));
  EXPECT_THAT(reading(std::string(whole).replace(8, 1, "\3")),
              FailsWith("a.map: the map is of version 3, newer"));
  EXPECT_THAT(reading(std::string(whole).replace(60, 1, "x")), FailsWith("a.map: the map is corrupt"));
  EXPECT_THAT(reading(whole + "x"), FailsWith("a.map: the map is corrupt"));
}

}  // namespace
}  // namespace waymark::test
