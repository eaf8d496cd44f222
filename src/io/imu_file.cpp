#include <algorithm>

#include <waymark/io/imu_file.hpp>

#include "io/file.hpp"
#include "io/series.hpp"
#include "io/table.hpp"
#include "io/text.hpp"

namespace waymark {
namespace detail {
namespace {

/// The last names are ROS's and the EuRoC data set's.
std::vector<Column> imu_columns() {
  return {time_column(),
          {{"gx", "gyro_x", "wx", "angular_velocity_x", "w_RS_S_x"}, Quantity::turn_rate},
          {{"gy", "gyro_y", "wy", "angular_velocity_y", "w_RS_S_y"}, Quantity::turn_rate},
          {{"gz", "gyro_z", "wz", "angular_velocity_z", "w_RS_S_z"}, Quantity::turn_rate},
          {{"ax", "acc_x", "accel_x", "linear_acceleration_x", "a_RS_S_x"}, Quantity::acceleration},
          {{"ay", "acc_y", "accel_y", "linear_acceleration_y", "a_RS_S_y"}, Quantity::acceleration},
          {{"az", "acc_z", "accel_z", "linear_acceleration_z", "a_RS_S_z"}, Quantity::acceleration}};
}

/// Throws an Error about the line of the sample with this time.
[[noreturn]] void fail_at_sample(std::string_view bytes, double time, const std::string& cause) {
  Table table(bytes, imu_columns());
  while (table.next() && table.number(0) < time) continue;
  table.fail(cause);
}

double median_value(std::vector<double> values) {
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

void check_imu_rate(std::string_view bytes, const std::vector<ImuSample>& samples) {
  constexpr double kLongestStep = 0.5;  // s; 1 kHz in milliseconds gives twice this
  std::vector<double> steps;
  for (std::size_t i = 1; i < samples.size(); ++i) steps.push_back(samples[i].time - samples[i - 1].time);
  if (steps.empty()) return;
  if (const double step = median_value(steps); step > kLongestStep) {
    fail_at_sample(bytes, samples[1].time,
                   "the samples are " + fixed(step, 1) +
                       " s apart; if the times are not in seconds, name their unit, as in \"time [ms]\"");
  }
}

void check_gravity(std::string_view bytes, const std::vector<ImuSample>& samples) {
  constexpr double kLeast = 7.0, kMost = 15.0;  // m/s^2; most of the time, an accelerometer feels gravity
  constexpr double kNearOne = 0.15;
  std::vector<double> sizes;
  sizes.reserve(samples.size());
  for (const ImuSample& sample : samples) sizes.push_back(sample.acceleration.norm());
  const double size = median_value(sizes);
  if (size >= kLeast && size <= kMost) return;
  fail_at_sample(
      bytes, samples[0].time,
      "from here on the acceleration is about " + fixed(size, 2) + ", but gravity is 9.81 m/s^2; " +
          (std::abs(size - 1.0) < kNearOne ? "if it is in g, say so in the header, as in \"ax [g]\""
           : size < kLeast                 ? "give it with gravity, and in the order time,gx,gy,gz,ax,ay,az"
                                           : "give it in m/s^2"));
}

void check_turn_rate(std::string_view bytes, const std::vector<ImuSample>& samples) {
  constexpr double kFastest = 8.0;  // rad/s; a hand can turn a sensor faster, but only for a moment
  constexpr double kMoment = 0.5;   // s
  const ImuSample* since = nullptr;
  for (const ImuSample& sample : samples) {
    if (sample.angular_rate.norm() <= kFastest) {
      since = nullptr;
    } else if (since == nullptr) {
      since = &sample;
    } else if (sample.time - since->time > kMoment) {
      fail_at_sample(bytes, since->time,
                     "from here on the sensor turns at over " + fixed(kFastest, 0) +
                         " rad/s; if that is in degrees, say so in the header, as in \"gx [deg/s]\"");
    }
  }
}

}  // namespace

std::vector<ImuSample> parse_imu(std::string_view bytes) {
  Table table(bytes, imu_columns());
  table.refuse_unnamed_columns();
  std::vector<ImuSample> samples;
  while (table.next()) {
    ImuSample sample{table.number(0)};
    for (int i = 0; i < 3; ++i) sample.angular_rate[i] = table.number(1 + i);
    for (int i = 0; i < 3; ++i) sample.acceleration[i] = table.number(4 + i);
    if (!samples.empty()) {
      const ImuSample& last = samples.back();
      if (sample.time == last.time && sample.angular_rate == last.angular_rate &&
          sample.acceleration == last.acceleration)
        continue;
      check_rising(table, last.time, sample.time);
    }
    samples.push_back(sample);
  }
  check_imu_rate(bytes, samples);
  check_gravity(bytes, samples);
  check_turn_rate(bytes, samples);
  return samples;
}

}  // namespace detail

std::vector<ImuSample> read_imu(const std::filesystem::path& path) {
  return detail::parse_file(path, detail::parse_imu);
}

}  // namespace waymark
