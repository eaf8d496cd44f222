#include <algorithm>

#include "simulation/random_streams.hpp"
#include "simulation/town.hpp"

namespace waymark::simulation {
namespace {

constexpr Material kPaving{28};
constexpr Material kGrass{40};
constexpr Material kGlass{8};
constexpr Material kSteel{90};
constexpr Material kSignFace{240};
constexpr Material kBark{35};
constexpr Material kCrown{45, 1.5F};
constexpr Material kHedge{50, 0.15F};

constexpr double kFooting = 2.0;       // m below ground, so that nothing floats on a slope
constexpr double kStorey = 3.0;        // m
constexpr double kBreastHeight = 1.5;  // m, where a pole's position is given

/// Builds one side of the street. It draws the same numbers in every pass, also for what is left out.
class StreetSide {
 public:
  /// `side` is 1 for the left and -1 for the right.
  StreetSide(const SimulatorOptions& options, double side, Town& town)
      : options_(options),
        side_(side),
        town_(town),
        random_(random_stream(options.seed, Stream::town, 0, side > 0)) {}

  void add_pavement() {
    constexpr double kSlab = 5.0;     // m, short enough to follow bends and slopes
    constexpr double kOverlap = 0.5;  // m, closes the wedges between slabs in a bend
    constexpr double kOffset = (kKerbOffset + kGardenOffset) / 2;
    const int count = static_cast<int>(town_.road.length() / kSlab);
    const double step = town_.road.length() / count;
    for (int i = 0; i < count; ++i) {
      const Vector3 size(step * stretch(i * step, kOffset) + kOverlap, kGardenOffset - kKerbOffset,
                         2 * kKerbHeight);
      const Pose3 base = town_.terrain.resting(place(i * step, kOffset));
      town_.add(make_shape(Form::box, kPaving, kGround, base, Vector3::Zero(), size));
    }
  }

  /// The caps of flat ellipsoids. Without them, nothing in open country would tell how far along the road one
  /// is.
  void add_mounds() {
    for (double station = 0.0; station < town_.road.length();) {
      const Vector3 size{random_.uniform(4, 14), random_.uniform(3, 8), random_.uniform(1.2, 3.2)};
      const double offset = kGardenOffset + size.x() / 2 + random_.uniform(0, 12);
      const Pose3 base =
          town_.terrain.resting(place(station, offset) * Pose2{0, 0, random_.uniform(-0.5, 0.5)});
      town_.add(make_shape(Form::ellipsoid, kGrass, kGround, base, {0, 0, -size.z() / 4}, size));
      station += random_.uniform(3, 12);
    }
  }

  void build_houses() {
    constexpr double kDeepest = 22.0;  // m from the centre line; plots narrow towards there inside a bend
    for (double station = 1.0;;) {
      const double width = random_.uniform(7, 19);
      const double gap = random_.uniform() < 0.15 ? random_.uniform(8, 18) : random_.uniform(1.5, 6);
      const double scale = std::clamp(stretch(station + width / 2, kDeepest), 0.4, 1.0);
      if (station + width / scale > town_.road.length()) break;
      build_plot(station + width / scale / 2, width);
      station += width / scale + gap;
    }
  }

  void add_poles() {
    for (double station = random_.uniform(1, 9); station < town_.road.length() - 2;) {
      const std::uint32_t id = town_.next_id++;
      const double choice = random_.uniform();
      Random own(random_.bits());
      if (has_pole(id, station))
        choice < 0.45 ? add_tree(id, station, own) : add_post(id, station, choice < 0.75, own);
      station += random_.uniform(6, 24);
    }
  }

 private:
  /// A place on this side whose y axis points away from the road.
  Pose2 place(double station, double offset) const {
    return town_.road.at(station, side_ * offset) * Pose2{0, 0, side_ > 0 ? 0 : kPi};
  }

  /// Metres travelled at this offset for each metre of the centre line.
  double stretch(double station, double offset) const {
    return 1 - side_ * offset * town_.road.curvature(station);
  }

  bool has_pole(std::uint32_t id, double station) const {
    const TownOptions& town = options_.town;
    const double laps = (station - town.poleless_start) / town.length;
    if ((laps - std::floor(laps)) * town.length < town.poleless_length) return false;
    return options_.pass == 0 ||
           random_stream(options_.seed, Stream::removal, options_.pass, id).uniform() >= town.removed_share;
  }

  static Box box_on(Pose3 base, const Vector3& centre, const Vector3& size) {
    return {base.translate(centre), size};
  }

  void build_plot(double station, double width) {
    const double bulge = width * width / 8 * std::max(0.0, side_ * town_.road.curvature(station));
    const double garden = random_.uniform(0.4, 4.5);
    const double skew = random_.uniform(-0.04, 0.04);
    build_house(town_.terrain.upright(place(station, kGardenOffset + bulge + garden) * Pose2{0, 0, skew}),
                width);
    if (garden > 2.2 && random_.uniform() < 0.5) {
      add_hedge(town_.terrain.resting(place(station, kGardenOffset + bulge + 0.6)), width);
    }
  }

  /// A dark core behind a lattice of piers and bands, whose openings are the window recesses.
  /// `front` is at the foot of the facade's middle.
  void build_house(const Pose3& front, double width) {
    const std::uint32_t id = town_.next_id++;
    const int storeys = 1 + static_cast<int>(random_.below(4));
    const double depth = random_.uniform(7, 11);
    const double height = storeys * kStorey + random_.uniform(0.4, 1.5);
    const double recess = random_.uniform(0.12, 0.3);
    const double window = random_.uniform(0.9, 1.5);
    const int windows = static_cast<int>(width / random_.uniform(2.6, 3.8));
    const double sill = random_.uniform(0.9, 1.4);
    const Material plaster{static_cast<float>(random_.uniform(40, 110))};

    std::vector<Shape> parts;
    const auto add = [&](const Material& material, const Vector3& low, const Vector3& high) {
      parts.push_back(make_shape(Form::box, material, id, front, (low + high) / 2, high - low));
    };
    constexpr double kPane = 0.02;         // m, thick
    constexpr double kWindowHeight = 1.4;  // m
    const double half = width / 2;
    const double pier = (width - windows * window) / (windows + 1);
    add(plaster, {-half, recess + kPane, -kFooting}, {half, depth, height});
    add(kGlass, {-half + pier, recess, 0}, {half - pier, recess + kPane, height});
    for (int i = 0; i <= windows; ++i) {
      const double left = -half + i * (pier + window);
      add(plaster, {left, 0, -kFooting}, {left + pier, recess + kPane, height});
    }
    for (int i = 0; i <= storeys; ++i) {
      const double bottom = i == 0 ? -kFooting : sill + (i - 1) * kStorey + kWindowHeight;
      add(plaster, {-half + pier, 0, bottom},
          {half - pier, recess, i == storeys ? height : sill + i * kStorey});
    }
    const Box box = box_on(front, {0, depth / 2, (height - kFooting) / 2}, {width, depth, height + kFooting});
    town_.add({id, ObjectKind::house, box}, parts);

    for (const double y : {0.0, depth}) {
      for (const double x : {-half, half}) {
        Vector3 corner = front * Vector3(x, y, 0);
        corner.z() = town_.terrain.height(corner.head<2>());
        town_.corners.push_back({id, corner});
      }
    }
  }

  void add_hedge(const Pose3& base, double plot_width) {
    const std::uint32_t id = town_.next_id++;
    const Vector3 size{plot_width * random_.uniform(0.4, 0.9), random_.uniform(0.7, 1.1),
                       random_.uniform(0.9, 1.9)};
    const Vector3 centre(0, 0, size.z() / 2);
    town_.add({id, ObjectKind::hedge, box_on(base, centre, size)},
              {make_shape(Form::box, kHedge, id, base, centre, size)});
  }

  /// Returns the shaft, and records its truth.
  Shape make_shaft(std::uint32_t id, const Material& material, const Pose3& foot, double radius,
                   double height) {
    constexpr double kSunk = 0.1;  // m, enough for something so thin
    town_.poles.push_back({id, foot * Vector3(0, 0, kBreastHeight), radius});
    return make_shape(Form::cylinder, material, id, foot, {0, 0, (height - kSunk) / 2},
                      {2 * radius, 2 * radius, height + kSunk});
  }

  void add_tree(std::uint32_t id, double station, Random& random) {
    constexpr double kMaxLean = 0.035;  // rad, about each axis
    Pose3 foot = town_.terrain.upright(place(station, kKerbOffset + random.uniform(0.6, 1.4)));
    foot.rotate(rotation_exp({random.uniform(-kMaxLean, kMaxLean), random.uniform(-kMaxLean, kMaxLean), 0}));
    const double radius = random.uniform(0.09, 0.33);
    const double clear = random.uniform(2.6, 4.0);
    const double spread = 2.5 + 10 * radius;
    const Vector3 crown(spread, spread, spread * random.uniform(0.8, 1.3));
    const double top = clear + crown.z();
    const double middle = clear + crown.z() / 2;
    town_.add({id, ObjectKind::tree, box_on(foot, {0, 0, top / 2}, {spread, spread, top})},
              {make_shaft(id, kBark, foot, radius, middle),
               make_shape(Form::ellipsoid, kCrown, id, foot, {0, 0, middle}, crown)});
  }

  /// A lamp with an arm over the road, or a post with a sign.
  void add_post(std::uint32_t id, double station, bool lamp, Random& random) {
    const Pose3 foot = town_.terrain.upright(place(station, kKerbOffset + random.uniform(0.35, 0.9)));
    const double radius = lamp ? random.uniform(0.07, 0.12) : random.uniform(0.035, 0.055);
    const double height = lamp ? random.uniform(6, 9) : random.uniform(2.8, 3.5);
    const Vector3 head = lamp ? Vector3(0.25, 1.6, 0.15) : Vector3(0.03, 0.6, 0.6);
    const double shift = lamp ? radius - head.y() / 2 : 0.0;
    const Vector3 size(std::max(head.x(), 2 * radius), head.y(), height);
    town_.add({id, ObjectKind::pole, box_on(foot, {0, shift, height / 2}, size)},
              {make_shaft(id, kSteel, foot, radius, height),
               make_shape(Form::box, lamp ? kSteel : kSignFace, id, foot, {0, shift, height - head.z() / 2},
                          head)});
  }

  const SimulatorOptions& options_;
  double side_;
  Town& town_;
  Random random_;
};

}  // namespace

void build_street(const SimulatorOptions& options, Town& town) {
  for (const double side : {1.0, -1.0}) {
    StreetSide street(options, side, town);
    street.add_pavement();
    if (options.town.open_country) {
      street.add_mounds();
    } else {
      street.build_houses();
      street.add_poles();
    }
  }
}

}  // namespace waymark::simulation
