#include <algorithm>
#include <array>
#include <tuple>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/core/error.hpp>
#include <waymark/matching/detail/votes.hpp>
#include <waymark/matching/hough.hpp>

// The paper loops over all pairs of points at each yaw. Here the target is drawn into a raster once. The
// votes of one source point, for every shift, are then a window of that raster, and voting is adding windows.
// Where voters and yaws are many, a poll of a few voters first rules out the yaws that stand no chance.
namespace waymark {
namespace {

constexpr std::size_t kKinds = 8;
constexpr std::size_t kMaxVoters = 65535 / detail::kFullVote;
constexpr std::size_t kPeaksPerYaw = 3;
constexpr std::size_t kYawTasks = 8;
constexpr std::size_t kPollSize = 256;       // voters; their score is within about 0.02 of that of all
constexpr std::size_t kLeastShortlist = 36;  // yaws
constexpr std::size_t kYawsPerPeak = 3;      // A peak also shows at the yaws next to its own.

struct Bin {
  int votes = 0;
  int x = 0;
  int y = 0;
  std::size_t yaw = 0;
};

bool higher(const Bin& a, const Bin& b) {
  return std::tie(b.votes, a.yaw, a.x, a.y) < std::tie(a.votes, b.yaw, b.x, b.y);
}

}  // namespace

struct HoughMatcher::State {
  struct Task {
    std::vector<std::uint32_t> starts;
    std::vector<std::uint16_t> bins;
  };

  explicit State(const HoughMatcherOptions& given) : options(given), workers(given.threads) {}

  void choose_voters(const std::vector<HoughPoint>& source);
  void lay_out();
  void draw(const std::vector<HoughPoint>& target);
  void discount_crowds(std::uint8_t* layer);
  void vote(std::size_t yaw, const std::vector<HoughPoint>& electorate, Task& task) const;
  Bin highest_bin(std::size_t yaw, const Task& task) const;
  void level_peak(const Bin& peak, Task& task) const;
  void shortlist_yaws();
  void find_best_bins();
  void pick_peaks();

  /// Calls `visit(i, task)` for each place i in the shortlist.
  template <class Visit>
  void for_each_yaw(const Visit& visit) {
    workers.for_each(kYawTasks, [&](std::size_t task) {
      for (std::size_t i = task; i < shortlist.size(); i += kYawTasks) visit(i, tasks[task]);
    });
  }

  /// Where in a task's bins the shift of (0, y) is.
  std::size_t row_middle(int y) const {
    return static_cast<std::size_t>(y + radius) * columns + static_cast<std::size_t>(radius);
  }

  double yaw_of(std::size_t index) const {
    return region.centre.yaw + yaw_step * (static_cast<double>(index) - static_cast<double>(yaws - 1) / 2.0);
  }

  HoughMatcherOptions options;
  detail::Workers workers;
  SearchRegion region;
  std::vector<HoughPoint> voters;  ///< in cells
  std::vector<HoughPoint> polled = std::vector<HoughPoint>(kPollSize);
  std::vector<double> ranges;
  int radius = 0;           ///< of the region, in cells
  int middle = 0;           ///< the raster's cell at the region's centre
  std::size_t side = 0;     ///< of the raster
  std::size_t rows = 0;     ///< of bins
  std::size_t columns = 0;  ///< of bins, padded
  std::size_t yaws = 0;
  double yaw_step = 0.0;
  std::array<std::size_t, kKinds> layer_start{};  ///< 0 for a kind that no voter has
  std::vector<std::uint8_t> raster;
  std::vector<std::uint16_t> in_region;  ///< for each bin, all bits or none
  std::vector<std::uint16_t> sums;
  std::array<Task, kYawTasks> tasks;
  std::vector<Bin> shortlist;  ///< a bin for each yaw at which all voters vote
  std::vector<Bin> best_bins;
  HoughResult result;
};

void HoughMatcher::State::choose_voters(const std::vector<HoughPoint>& source) {
  detail::clear_warm(voters, source.size());
  detail::clear_warm(ranges, source.size());
  for (std::size_t i = 0; i < source.size(); i += source.size() / kMaxVoters + 1) {
    if (!(source[i].position.norm() <= options.max_range)) {
      ++result.dropped_points;
      continue;
    }
    voters.push_back({source[i].position / options.cell_size, source[i].kind});
    ranges.push_back(voters.back().position.norm());
  }
  std::sort(ranges.begin(), ranges.end());
  // In this order, voters that follow each other read much the same part of the raster.
  const auto place = [](const HoughPoint& p) {
    constexpr double kBand = 16.0;  // cells
    return std::tuple(p.kind, static_cast<int>(p.position.y() / kBand), p.position.x(), p.position.y());
  };
  std::sort(voters.begin(), voters.end(), [&](const auto& a, const auto& b) { return place(a) < place(b); });
}

void HoughMatcher::State::lay_out() {
  // At worst the yaw is half a step off, which leaves most voters within a cell of their place.
  const double span = 2.0 * std::min(region.yaw_range, kPi);
  yaws = 1 + static_cast<std::size_t>(span / std::min(1.8 / (ranges[ranges.size() * 2 / 3] + 1.0), 0.06));
  yaw_step = span / static_cast<double>(yaws);

  radius = static_cast<int>(std::ceil(region.radius / options.cell_size));
  rows = 2 * static_cast<std::size_t>(radius) + 1;
  columns = (rows + detail::kVoteLanes - 1) / detail::kVoteLanes * detail::kVoteLanes;
  detail::clear_warm(in_region, rows * columns);
  in_region.resize(rows * columns);
  for (int y = -radius; y <= radius; ++y) {
    const auto reach = static_cast<std::size_t>(std::sqrt(radius * radius - y * y));
    std::fill_n(&in_region[row_middle(y) - reach], 2 * reach + 1, std::uint16_t{0xFFFF});
  }

  middle = static_cast<int>(ranges.back()) + radius + 2;
  side = 2 * static_cast<std::size_t>(middle) + 1;
  std::size_t size = rows * side + columns;
  layer_start = {};
  for (const HoughPoint& voter : voters) {
    if (layer_start[voter.kind] == 0) layer_start[voter.kind] = std::exchange(size, size + side * side);
  }
  raster.clear();
  detail::resize_warm(raster, size + columns);
}

/// A vote falls off with distance, and so crosses the edges of bins. A cell takes the nearest point's only.
void HoughMatcher::State::draw(const std::vector<HoughPoint>& target) {
  constexpr double kReach = 1.6;  // cells
  for (const HoughPoint& point : target) {
    const Vector2 at = ((point.position - region.centre.translation()) / options.cell_size).array() + middle;
    result.dropped_points += static_cast<std::size_t>(!at.allFinite());
    if (layer_start[point.kind] == 0 ||
        !((at.array() >= 1.0).all() && (at.array() < static_cast<double>(side - 2)).all()))
      continue;
    const auto near_x = static_cast<std::size_t>(std::lround(at.x()));
    const auto near_y = static_cast<std::size_t>(std::lround(at.y()));
    for (std::size_t y = near_y - 1; y <= near_y + 1; ++y) {
      for (std::size_t x = near_x - 1; x <= near_x + 1; ++x) {
        const double share =
            1.0 -
            (Vector2(static_cast<double>(x), static_cast<double>(y)) - at).squaredNorm() / (kReach * kReach);
        std::uint8_t& cell = raster[layer_start[point.kind] + y * side + x];
        cell = std::max(cell, static_cast<std::uint8_t>(std::max(share, 0.0) * detail::kFullVote));
      }
    }
  }
  for (const std::size_t start : layer_start) {
    if (start != 0) discount_crowds(&raster[start]);
  }
}

/// Anything lands on something in a thicket. So most of the mean of the cells around is taken off each cell.
void HoughMatcher::State::discount_crowds(std::uint8_t* layer) {
  constexpr std::size_t kHalf = 4;
  constexpr std::size_t kWindow = 2 * kHalf + 1;
  if (side <= kWindow) return;
  // Sums from the top down; they may wrap around, as only differences are used.
  detail::resize_warm(sums, (side + 1) * side);
  std::fill_n(sums.begin(), side, std::uint16_t{0});
  std::uint16_t* down = sums.data();
  const std::size_t width = side;
  for (std::size_t i = 0; i < width * width; ++i)
    down[i + width] = static_cast<std::uint16_t>(down[i] + layer[i]);
  for (std::size_t i = kHalf * width + kHalf; i < (width - kHalf) * width - kHalf; ++i) {
    if (layer[i] == 0) continue;
    std::uint16_t around = 0;
    for (std::size_t k = i - kHalf; k <= i + kHalf; ++k) {
      around = static_cast<std::uint16_t>(around + down[k + (kHalf + 1) * width] - down[k - kHalf * width]);
    }
    layer[i] = static_cast<std::uint8_t>(
        std::max(layer[i] - around * 4 / static_cast<int>(5 * kWindow * kWindow), 0));
  }
}

void HoughMatcher::State::vote(std::size_t yaw, const std::vector<HoughPoint>& electorate, Task& task) const {
  const Matrix2 rotation = Pose2{0.0, 0.0, yaw_of(yaw)}.rotation();
  detail::resize_warm(task.starts, electorate.size());
  for (std::size_t i = 0; i < electorate.size(); ++i) {
    const Vector2 corner = (rotation * electorate[i].position).array() + (middle - radius + 0.5);
    const int cell = static_cast<int>(corner.y()) * static_cast<int>(side) + static_cast<int>(corner.x());
    task.starts[i] =
        static_cast<std::uint32_t>(layer_start[electorate[i].kind]) + static_cast<std::uint32_t>(cell);
  }
  detail::resize_warm(task.bins, rows * columns);
  detail::sum_votes(raster.data(), side, task.starts.data(), task.starts.size(), rows, columns,
                    task.bins.data());
}

Bin HoughMatcher::State::highest_bin(std::size_t yaw, const Task& task) const {
  const std::size_t i = detail::find_most_votes(task.bins.data(), in_region.data(), in_region.size());
  return {task.bins[i] & in_region[i], static_cast<int>(i % columns) - radius,
          static_cast<int>(i / columns) - radius, yaw};
}

void HoughMatcher::State::level_peak(const Bin& peak, Task& task) const {
  constexpr int kSlope = 3;  // cells around a peak that are part of it
  for (int y = std::max(peak.y - kSlope, -radius); y <= std::min(peak.y + kSlope, radius); ++y) {
    std::uint16_t* row = &task.bins[row_middle(y)];
    std::fill(row + std::max(peak.x - kSlope, -radius), row + std::min(peak.x + kSlope, radius) + 1,
              std::uint16_t{0});
  }
}

void HoughMatcher::State::shortlist_yaws() {
  detail::resize_warm(shortlist, yaws);
  for (std::size_t yaw = 0; yaw < yaws; ++yaw) shortlist[yaw] = {0, 0, 0, yaw};
  const std::size_t places =
      std::max(kLeastShortlist, kYawsPerPeak * static_cast<std::size_t>(options.max_peaks));
  const bool saves_work = kPollSize * yaws + voters.size() * places < voters.size() * yaws;
  if (!saves_work) return;
  for (std::size_t i = 0; i < kPollSize; ++i) polled[i] = voters[i * voters.size() / kPollSize];
  for_each_yaw([this](std::size_t yaw, Task& task) {
    vote(yaw, polled, task);
    shortlist[yaw] = highest_bin(yaw, task);
  });
  std::sort(shortlist.begin(), shortlist.end(), higher);
  shortlist.resize(places);
}

void HoughMatcher::State::find_best_bins() {
  detail::resize_warm(best_bins, shortlist.size() * kPeaksPerYaw);
  for_each_yaw([this](std::size_t i, Task& task) {
    vote(shortlist[i].yaw, voters, task);
    for (std::size_t p = i * kPeaksPerYaw; p < (i + 1) * kPeaksPerYaw; ++p) {
      best_bins[p] = highest_bin(shortlist[i].yaw, task);
      level_peak(best_bins[p], task);
    }
  });
}

void HoughMatcher::State::pick_peaks() {
  std::sort(best_bins.begin(), best_bins.end(), higher);
  result.peaks.reserve(std::min(best_bins.size(), static_cast<std::size_t>(options.max_peaks)));
  for (const Bin& bin : best_bins) {
    if (bin.votes == 0 || result.peaks.size() == static_cast<std::size_t>(options.max_peaks)) break;
    const Pose2 pose{region.centre.x + bin.x * options.cell_size, region.centre.y + bin.y * options.cell_size,
                     wrap_angle(yaw_of(bin.yaw))};
    const bool known = std::any_of(result.peaks.begin(), result.peaks.end(), [&](const HoughPeak& peak) {
      return (peak.T_target_source.translation() - pose.translation()).norm() < 3.5 * options.cell_size &&
             std::abs(wrap_angle(peak.T_target_source.yaw - pose.yaw)) < 3.5 * yaw_step + 1e-9;
    });
    if (!known)
      result.peaks.push_back({pose, bin.votes / static_cast<double>(detail::kFullVote * voters.size())});
  }
}

HoughMatcher::HoughMatcher(const HoughMatcherOptions& options) : state_(detail::Pimpl<State>::make(options)) {
  detail::OptionCheck("HoughMatcherOptions")
      .positive("cell_size", options.cell_size)
      .between("max_range", options.max_range, options.cell_size, 2000.0 * options.cell_size)
      .at_least("max_peaks", options.max_peaks, 1);
}

const HoughResult& HoughMatcher::match(const std::vector<HoughPoint>& source,
                                       const std::vector<HoughPoint>& target, const SearchRegion& region) {
  State& s = *state_;
  detail::OptionCheck("SearchRegion")
      .finite("centre", region.centre.x + region.centre.y + region.centre.yaw)
      .at_least("radius", region.radius, 0.0)
      .at_least("yaw_range", region.yaw_range, 0.0);
  if (region.radius > kMaxRadiusInCells * s.options.cell_size) {
    throw Error("SearchRegion::radius is " + detail::to_text(region.radius) +
                " m, but Hough matching with a cell_size of " + detail::to_text(s.options.cell_size) +
                " m searches at most " + detail::to_text(kMaxRadiusInCells * s.options.cell_size) + " m");
  }
  for (const auto* points : {&source, &target}) {
    for (const HoughPoint& point : *points) {
      if (point.kind >= kKinds) detail::OptionCheck("HoughPoint").between("kind", point.kind, 0, kKinds - 1);
    }
  }
  s.region = region;
  s.result.peaks.clear();
  s.result.dropped_points = 0;
  s.choose_voters(source);
  if (s.voters.empty()) return s.result;
  s.lay_out();
  s.draw(target);
  s.shortlist_yaws();
  s.find_best_bins();
  s.pick_peaks();
  return s.result;
}

}  // namespace waymark
