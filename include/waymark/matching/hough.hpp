#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <tuple>
#include <utility>
#include <vector>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/core/error.hpp>
#include <waymark/matching/search_region.hpp>

namespace waymark {

/// A place that votes, seen from above: an object's centre, a pole, a spot on a wall.
struct HoughPoint {
  Vector2 position = Vector2::Zero();  ///< m
  std::uint8_t kind = 0;               ///< 0 to 7; only points of one kind are paired
};

struct HoughPeak {
  Pose2 T_target_source{};
  double score = 0.0;  ///< 1 if every source point fell exactly on a lone target point
};

struct HoughResult {
  std::vector<HoughPeak> peaks;    ///< best first; none if nothing voted
  std::size_t dropped_points = 0;  ///< not finite, or beyond `max_range` in the source
};

struct HoughMatcherOptions {
  double cell_size = 0.5;    ///< m: the accumulator's step in x and y; the step in yaw follows from it
  double max_range = 100.0;  ///< m from the source's origin: points beyond do not vote
  int max_peaks = 12;        ///< distinct poses to keep
  int threads = 1;           ///< how many may work on one call
};

namespace detail::matching {

/// A bin of the accumulator: a shift in cells, at the yaw of this index. Bins sort with the highest first.
struct HoughBin {
  int votes = 0;
  int x = 0;
  int y = 0;
  std::size_t yaw = 0;

  bool operator<(const HoughBin& b) const {
    return std::tie(b.votes, yaw, x, y) < std::tie(votes, b.yaw, b.x, b.y);
  }
};

}  // namespace detail::matching

/// Finds the poses that lay many source points on target points. The peaks are hypotheses to be verified: the
/// highest need not be the right one. This is Algorithm 1 of Gálai, Nagy and Benedek, "Crossmodal Point Cloud
/// Registration in the Hough Space for Mobile Laser Scanning Data", 2016.
///
/// They loop over all pairs of points at each yaw. Here the target is drawn into a raster once. The votes of
/// one source point, for every shift, are then a window of that raster, and voting is adding windows.
class HoughMatcher {
 public:
  /// The widest region, in cells from its centre.
  static constexpr int kMaxRadiusInCells = 250;

  WAYMARK_API explicit HoughMatcher(const HoughMatcherOptions& options = {});

  /// `region` is where the source's origin may be in the target; it throws if that is too wide.
  /// The result lasts until the next call.
  WAYMARK_API const HoughResult& match(const std::vector<HoughPoint>& source,
                                       const std::vector<HoughPoint>& target, const SearchRegion& region);

 private:
  using Bin = detail::matching::HoughBin;

  static constexpr std::size_t kKinds = 8;
  static constexpr std::size_t kYawTasks = 8;
  static constexpr std::size_t kSampleSize = 256;  // voters; their score is within about 0.02 of that of all

  /// The buffers of one thread.
  struct Task {
    std::vector<std::uint32_t> starts;  ///< of each voter's window in the raster
    std::vector<std::uint16_t> bins;    ///< the accumulator at one yaw
  };

  WAYMARK_API void choose_voters(const std::vector<HoughPoint>& source);
  WAYMARK_API void lay_out();
  WAYMARK_API void draw_target(const std::vector<HoughPoint>& target);
  WAYMARK_API void subtract_local_mean(std::uint8_t* layer);
  WAYMARK_API void vote(std::size_t yaw, const std::vector<HoughPoint>& points, Task& task) const;
  WAYMARK_API Bin highest_bin(std::size_t yaw, const Task& task) const;
  WAYMARK_API void suppress_peak(const Bin& peak, Task& task) const;
  WAYMARK_API void shortlist_yaws();
  WAYMARK_API void find_best_bins();
  WAYMARK_API void pick_peaks();

  /// Calls `visit(i, task)` for each place i in the shortlist.
  template <class Visit>
  void for_each_yaw(const Visit& visit) {
    workers_.for_each(kYawTasks, [&](std::size_t task) {
      for (std::size_t i = task; i < shortlist_.size(); i += kYawTasks) visit(i, tasks_[task]);
    });
  }

  /// Where in a task's bins the shift of (0, y) is.
  std::size_t row_middle(int y) const {
    return static_cast<std::size_t>(y + radius_) * columns_ + static_cast<std::size_t>(radius_);
  }

  WAYMARK_API double yaw_of(std::size_t index) const;

  HoughMatcherOptions options_;
  detail::Workers workers_;
  SearchRegion region_;
  std::vector<HoughPoint> voters_;  ///< the source points that vote, in cells
  std::vector<HoughPoint> sample_;  ///< of the voters
  std::vector<double> ranges_;      ///< of the voters, rising
  int radius_ = 0;                  ///< of the region, in cells
  int middle_ = 0;                  ///< the raster's cell at the region's centre
  std::size_t side_ = 0;            ///< of the raster
  std::size_t rows_ = 0;            ///< of bins
  std::size_t columns_ = 0;         ///< of bins, padded
  std::size_t yaws_ = 0;
  double yaw_step_ = 0.0;                          ///< rad
  std::array<std::size_t, kKinds> layer_start_{};  ///< in the raster, by kind; 0 for a kind that no voter has
  std::vector<std::uint8_t> raster_;
  std::vector<std::uint16_t> in_region_;  ///< for each bin, all bits or none
  std::vector<std::uint16_t> sums_;
  std::array<Task, kYawTasks> tasks_;
  std::vector<Bin> shortlist_;  ///< a bin for each yaw at which all voters vote
  std::vector<Bin> best_bins_;
  HoughResult result_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(matching)
#include <waymark/matching/detail/votes.hpp>

namespace waymark {

HoughMatcher::HoughMatcher(const HoughMatcherOptions& options)
    : options_(options), workers_(options.threads), sample_(kSampleSize) {
  detail::OptionCheck("HoughMatcherOptions")
      .positive("cell_size", options.cell_size)
      .between("max_range", options.max_range, options.cell_size, 2000.0 * options.cell_size)
      .at_least("max_peaks", options.max_peaks, 1);
}

const HoughResult& HoughMatcher::match(const std::vector<HoughPoint>& source,
                                       const std::vector<HoughPoint>& target, const SearchRegion& region) {
  detail::matching::check_region(region);
  if (region.radius > kMaxRadiusInCells * options_.cell_size) {
    throw Error("SearchRegion::radius is " + detail::to_text(region.radius) +
                " m, but Hough matching with a cell_size of " + detail::to_text(options_.cell_size) +
                " m searches at most " + detail::to_text(kMaxRadiusInCells * options_.cell_size) + " m");
  }
  for (const auto* points : {&source, &target}) {
    for (const HoughPoint& point : *points) {
      if (point.kind >= kKinds) detail::OptionCheck("HoughPoint").between("kind", point.kind, 0, kKinds - 1);
    }
  }
  region_ = region;
  result_.peaks.clear();
  result_.dropped_points = 0;
  choose_voters(source);
  if (voters_.empty()) return result_;
  lay_out();
  draw_target(target);
  shortlist_yaws();
  find_best_bins();
  pick_peaks();
  return result_;
}

double HoughMatcher::yaw_of(std::size_t index) const {
  return region_.centre.yaw + yaw_step_ * (static_cast<double>(index) - static_cast<double>(yaws_ - 1) / 2.0);
}

void HoughMatcher::choose_voters(const std::vector<HoughPoint>& source) {
  constexpr std::size_t kMaxVoters = 65535 / detail::kFullVote;  // so that a bin fits into 16 bits
  detail::clear_warm(voters_, source.size());
  detail::clear_warm(ranges_, source.size());
  for (std::size_t i = 0; i < source.size(); i += source.size() / kMaxVoters + 1) {
    if (!detail::is_at_most(source[i].position.norm(), options_.max_range)) {
      ++result_.dropped_points;
      continue;
    }
    voters_.push_back({source[i].position / options_.cell_size, source[i].kind});
    ranges_.push_back(voters_.back().position.norm());
  }
  std::sort(ranges_.begin(), ranges_.end());
  // In this order, voters that follow each other read much the same part of the raster.
  const auto place = [](const HoughPoint& p) {
    constexpr double kBand = 16.0;  // cells
    return std::tuple(p.kind, static_cast<int>(p.position.y() / kBand), p.position.x(), p.position.y());
  };
  std::sort(voters_.begin(), voters_.end(),
            [&](const auto& a, const auto& b) { return place(a) < place(b); });
}

/// Sizes the accumulator and the raster.
void HoughMatcher::lay_out() {
  // At worst the yaw is half a step off, which leaves two thirds of the voters within a cell of their place.
  constexpr double kArcPerStep = 1.8;   // cells
  constexpr double kMaxYawStep = 0.06;  // rad
  const double span = 2.0 * std::min(region_.yaw_range, kPi);
  yaws_ = 1 + static_cast<std::size_t>(
                  span / std::min(kArcPerStep / (ranges_[ranges_.size() * 2 / 3] + 1.0), kMaxYawStep));
  yaw_step_ = span / static_cast<double>(yaws_);

  radius_ = static_cast<int>(std::ceil(region_.radius / options_.cell_size));
  rows_ = 2 * static_cast<std::size_t>(radius_) + 1;
  columns_ = (rows_ + detail::kVoteLanes - 1) / detail::kVoteLanes * detail::kVoteLanes;
  detail::clear_warm(in_region_, rows_ * columns_);
  in_region_.resize(rows_ * columns_);
  for (int y = -radius_; y <= radius_; ++y) {
    const auto half_width = static_cast<std::size_t>(std::sqrt(radius_ * radius_ - y * y));
    std::fill_n(&in_region_[row_middle(y) - half_width], 2 * half_width + 1, std::uint16_t{0xFFFF});
  }

  middle_ = static_cast<int>(ranges_.back()) + radius_ + 2;
  side_ = 2 * static_cast<std::size_t>(middle_) + 1;
  std::size_t size = rows_ * side_ + columns_;
  layer_start_ = {};
  for (const HoughPoint& voter : voters_) {
    if (layer_start_[voter.kind] == 0) layer_start_[voter.kind] = std::exchange(size, size + side_ * side_);
  }
  raster_.clear();
  detail::resize_warm(raster_, size + columns_);
}

/// Draws each target point as a kernel that falls off with distance, so that votes cross the edges of bins.
/// Where kernels overlap, a cell takes the greatest.
void HoughMatcher::draw_target(const std::vector<HoughPoint>& target) {
  constexpr double kKernelRadius = 1.6;  // cells
  for (const HoughPoint& point : target) {
    const Vector2 at =
        ((point.position - region_.centre.translation()) / options_.cell_size).array() + middle_;
    const bool finite = detail::all_finite(at);
    result_.dropped_points += static_cast<std::size_t>(!finite);
    if (!finite || layer_start_[point.kind] == 0 ||
        !((at.array() >= 1.0).all() && (at.array() < static_cast<double>(side_ - 2)).all()))
      continue;
    const auto near_x = static_cast<std::size_t>(std::lround(at.x()));
    const auto near_y = static_cast<std::size_t>(std::lround(at.y()));
    for (std::size_t y = near_y - 1; y <= near_y + 1; ++y) {
      for (std::size_t x = near_x - 1; x <= near_x + 1; ++x) {
        const double share =
            1.0 - (Vector2(static_cast<double>(x), static_cast<double>(y)) - at).squaredNorm() /
                      (kKernelRadius * kKernelRadius);
        std::uint8_t& cell = raster_[layer_start_[point.kind] + y * side_ + x];
        cell = std::max(cell, static_cast<std::uint8_t>(std::max(share, 0.0) * detail::kFullVote));
      }
    }
  }
  for (const std::size_t start : layer_start_) {
    if (start != 0) subtract_local_mean(&raster_[start]);
  }
}

/// In dense clutter any pose collects votes. So four fifths of the local mean are subtracted from each cell.
void HoughMatcher::subtract_local_mean(std::uint8_t* layer) {
  constexpr std::size_t kHalf = 4;  // cells
  constexpr std::size_t kWindow = 2 * kHalf + 1;
  if (side_ <= kWindow) return;
  // Prefix sums down each column; they may wrap around, as only differences are used.
  detail::resize_warm(sums_, (side_ + 1) * side_);
  std::fill_n(sums_.begin(), side_, std::uint16_t{0});
  std::uint16_t* down = sums_.data();
  const std::size_t width = side_;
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

void HoughMatcher::vote(std::size_t yaw, const std::vector<HoughPoint>& points, Task& task) const {
  const Matrix2 rotation = Pose2{0.0, 0.0, yaw_of(yaw)}.rotation();
  detail::resize_warm(task.starts, points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Vector2 corner = (rotation * points[i].position).array() + (middle_ - radius_ + 0.5);
    const int cell = static_cast<int>(corner.y()) * static_cast<int>(side_) + static_cast<int>(corner.x());
    task.starts[i] =
        static_cast<std::uint32_t>(layer_start_[points[i].kind]) + static_cast<std::uint32_t>(cell);
  }
  detail::resize_warm(task.bins, rows_ * columns_);
  detail::sum_votes(raster_.data(), side_, task.starts.data(), task.starts.size(), rows_, columns_,
                    task.bins.data());
}

HoughMatcher::Bin HoughMatcher::highest_bin(std::size_t yaw, const Task& task) const {
  const std::size_t i = detail::find_most_votes(task.bins.data(), in_region_.data(), in_region_.size());
  return {task.bins[i] & in_region_[i], static_cast<int>(i % columns_) - radius_,
          static_cast<int>(i / columns_) - radius_, yaw};
}

void HoughMatcher::suppress_peak(const Bin& peak, Task& task) const {
  constexpr int kPeakRadius = 3;  // cells to either side
  for (int y = std::max(peak.y - kPeakRadius, -radius_); y <= std::min(peak.y + kPeakRadius, radius_); ++y) {
    std::uint16_t* row = &task.bins[row_middle(y)];
    std::fill(row + std::max(peak.x - kPeakRadius, -radius_),
              row + std::min(peak.x + kPeakRadius, radius_) + 1, std::uint16_t{0});
  }
}

/// Where voters and yaws are many, a sample of the voters first rules out most yaws.
void HoughMatcher::shortlist_yaws() {
  constexpr std::size_t kMinShortlist = 36;  // yaws
  constexpr std::size_t kYawsPerPeak = 3;    // a peak also shows at the yaws next to its own
  detail::resize_warm(shortlist_, yaws_);
  for (std::size_t yaw = 0; yaw < yaws_; ++yaw) shortlist_[yaw] = {0, 0, 0, yaw};
  const std::size_t length =
      std::max(kMinShortlist, kYawsPerPeak * static_cast<std::size_t>(options_.max_peaks));
  const bool saves_work = kSampleSize * yaws_ + voters_.size() * length < voters_.size() * yaws_;
  if (!saves_work) return;
  for (std::size_t i = 0; i < kSampleSize; ++i) sample_[i] = voters_[i * voters_.size() / kSampleSize];
  for_each_yaw([this](std::size_t yaw, Task& task) {
    vote(yaw, sample_, task);
    shortlist_[yaw] = highest_bin(yaw, task);
  });
  std::sort(shortlist_.begin(), shortlist_.end());
  shortlist_.resize(length);
}

void HoughMatcher::find_best_bins() {
  constexpr std::size_t kPeaksPerYaw = 3;
  detail::resize_warm(best_bins_, shortlist_.size() * kPeaksPerYaw);
  for_each_yaw([this](std::size_t i, Task& task) {
    vote(shortlist_[i].yaw, voters_, task);
    for (std::size_t p = i * kPeaksPerYaw; p < (i + 1) * kPeaksPerYaw; ++p) {
      best_bins_[p] = highest_bin(shortlist_[i].yaw, task);
      suppress_peak(best_bins_[p], task);
    }
  });
}

/// Non-maximum suppression across the yaws.
void HoughMatcher::pick_peaks() {
  constexpr double kMinSeparation = 3.5;  // cells, or steps of yaw
  std::sort(best_bins_.begin(), best_bins_.end());
  result_.peaks.reserve(std::min(best_bins_.size(), static_cast<std::size_t>(options_.max_peaks)));
  for (const Bin& bin : best_bins_) {
    if (bin.votes == 0 || result_.peaks.size() == static_cast<std::size_t>(options_.max_peaks)) break;
    const Pose2 pose{region_.centre.x + bin.x * options_.cell_size,
                     region_.centre.y + bin.y * options_.cell_size, wrap_angle(yaw_of(bin.yaw))};
    const bool known = std::any_of(result_.peaks.begin(), result_.peaks.end(), [&](const HoughPeak& peak) {
      return (peak.T_target_source.translation() - pose.translation()).norm() <
                 kMinSeparation * options_.cell_size &&
             std::abs(wrap_angle(peak.T_target_source.yaw - pose.yaw)) < kMinSeparation * yaw_step_ + 1e-9;
    });
    if (!known)
      result_.peaks.push_back({pose, bin.votes / static_cast<double>(detail::kFullVote * voters_.size())});
  }
}

}  // namespace waymark
#endif
