#include <algorithm>
#include <numeric>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/tracking/detail/regroup.hpp>

namespace waymark::detail {
namespace {

constexpr double kClaimMargin = 0.25;      // m around a predicted box
constexpr std::uint32_t kEstablished = 4;  // sightings
constexpr float kSeamStep = 0.04F;         // s between two points of one object that only the seam explains
constexpr std::size_t kDetectionsPerTask = 8;

bool fits_a_van(const OrientedBox& box) { return box.length < 6.5 && box.width < 2.6; }

OrientedBox world_box(const Cluster& cluster, const Pose3& T_world_sensor) {
  OrientedBox box = cluster.box;
  box.centre = T_world_sensor * box.centre;
  box.yaw = std::remainder(box.yaw + to_pose2(T_world_sensor).yaw, kPi);
  return box;
}

bool within_margin(const BoxFrame& a, const BoxFrame& b) {
  return a.near(b, kClaimMargin) && a.gap_to(b) <= kClaimMargin;
}

}  // namespace

/// Steps through the cluster by the golden section, so that any prefix of the samples is spread evenly.
Regrouper::Piece Regrouper::sample(const SegmentedScan& scan, const Job& job) {
  const Cluster& cluster = *job.cluster;
  auto step = static_cast<std::size_t>(0.618 * static_cast<double>(cluster.size)) + 1;
  while (std::gcd(step, cluster.size) != 1) ++step;
  step %= cluster.size;
  const IndexRange indices = scan.clusters.indices_of(cluster);
  const SweepColumns& points = scan.points;
  for (std::size_t k = 0, at = 0; k < job.count; ++k) {
    const std::uint32_t i = indices[at];
    samples_[job.first + k] = {scan.T_world_sensor * Vector3(points.x[i], points.y[i], points.z[i]),
                               points.filled.time ? points.time[i] : 0.0F, scan.ground.heights[i]};
    at += at + step < cluster.size ? step : step - cluster.size;
  }
  return {world_box(cluster, scan.T_world_sensor), job.first, job.first + job.count,
          static_cast<double>(cluster.size),       kNobody,   true};
}

void Regrouper::find_claims(const Piece& piece, std::vector<Claim>& claims) const {
  claims.clear();
  const BoxFrame frame(piece.box);
  const std::size_t count =
      piece.points > 3000.0 ? piece.last - piece.first : std::min(piece.last - piece.first, Shape::kProbes);
  for (std::size_t object = 0; object < frames_.size(); ++object) {
    const BoxFrame& box = frames_[object];
    if (!within_margin(box, frame)) continue;
    const Sample* first = &samples_[piece.first];
    const auto inside = std::count_if(
        first, first + count, [&](const Sample& s) { return box.outside(s.position) < kClaimMargin; });
    const double share = static_cast<double>(inside) / static_cast<double>(count);
    if (inside > 0)
      claims.push_back(
          {object, share, share * piece.points / static_cast<double>((*predictions_)[object].points)});
  }
  std::sort(claims.begin(), claims.end(), [](const Claim& a, const Claim& b) {
    return std::tie(b.share, a.object) < std::tie(a.share, b.object);
  });
}

/// Whether two tracks in one cluster are two things, and not two parts of one.
bool Regrouper::distinct(std::size_t a, std::size_t b, const OrientedBox& both) const {
  const Object& one = (*objects_)[a];
  const Object& other = (*objects_)[b];
  const auto stands = [&](std::size_t i) {
    return (*objects_)[i].clearance() < 0.7 && (*predictions_)[i].box.height > 0.9;
  };
  const auto known_mover = [&](std::size_t i) {
    return (*objects_)[i].moving() && (*objects_)[i].sightings() > 2 * kEstablished && stands(i);
  };
  if (known_mover(a) && known_mover(b)) return true;
  if (frames_[a].outside(frames_[b].centre) < 0.0 || frames_[b].outside(frames_[a].centre) < 0.0)
    return false;
  if (one.moving() != other.moving()) return true;
  if (one.moving()) return (one.velocity() - other.velocity()).norm() > 1.5 || (stands(a) && stands(b));
  return !fits_a_van(both) && one.usually_whole() && other.usually_whole();
}

/// Whether the object can be told from a building that it touches.
bool Regrouper::stands_out(std::size_t object) const {
  const Object& known = (*objects_)[object];
  return known.moving() || (known.usually_whole() && fits_a_van((*predictions_)[object].box));
}

bool Regrouper::may_be_cut(const OrientedBox& oversize) const {
  const BoxFrame frame(oversize);
  for (std::size_t object = 0; object < frames_.size(); ++object) {
    if (within_margin(frames_[object], frame) && stands_out(object)) return true;
  }
  return false;
}

/// Shares the cluster out among the objects in it, if there are several, or one and a building.
bool Regrouper::cut(const Piece& piece, bool oversize, Desk& desk) {
  std::vector<std::size_t>& keepers = desk.keepers;
  keepers.clear();
  for (const Claim& claim : desk.claims) {
    const Object& object = (*objects_)[claim.object];
    const bool beside_mover = object.at_rest() && !keepers.empty() && (*objects_)[keepers[0]].moving();
    if (claim.cover < (object.moving() ? 0.1 : 0.3) || (object.sightings() < kEstablished && !beside_mover))
      continue;
    if (oversize && !stands_out(claim.object)) continue;
    if (std::all_of(keepers.begin(), keepers.end(),
                    [&](std::size_t other) { return distinct(claim.object, other, piece.box); })) {
      keepers.push_back(claim.object);
    }
  }
  if (keepers.size() < (oversize ? 1U : 2U)) return false;

  for (std::size_t i = piece.first; i < piece.last; ++i) {
    double least = oversize ? kClaimMargin : 1e9;
    for (const std::size_t keeper : keepers) {
      const double outside = frames_[keeper].outside(samples_[i].position);
      if (outside < least) least = outside, samples_[i].owner = keeper;
    }
  }
  std::size_t last = piece.last;
  for (const std::size_t keeper : keepers) {
    const std::size_t first = last;
    for (std::size_t i = piece.first; i < piece.last; ++i) {
      if (samples_[i].owner == keeper) samples_[last++] = samples_[i];
    }
    const double share = static_cast<double>(last - first) / static_cast<double>(piece.last - piece.first);
    if (last - first >= 3)
      desk.pieces.push_back({(*predictions_)[keeper].box, first, last, share * piece.points, keeper, false});
  }
  return true;
}

/// The largest object whose box holds most of the piece that the claims are on.
std::size_t Regrouper::owner(const Piece& piece, const std::vector<Claim>& claims) const {
  const auto is_own_place = [&](const Claim& claim) {
    const Object& object = (*objects_)[claim.object];
    return claim.share > 0.6 && object.at_rest() && object.sightings() >= kEstablished;
  };
  // What has stood there for a while is no part of a mover that passes.
  const bool settled = std::any_of(claims.begin(), claims.end(), [&](const Claim& claim) {
    return is_own_place(claim) && claim.cover < 2.0;
  });
  std::size_t owner = kNobody;
  for (const Claim& claim : claims) {
    const Object& object = (*objects_)[claim.object];
    const Appearance& look = (*predictions_)[claim.object];
    if (claim.share < 0.6 || !(object.moving() || (object.usually_whole() && fits_a_van(look.box)))) continue;
    // Two tall things that keep apart, side by side, are two things, however they came to share a box.
    const BoxFrame& box = frames_[claim.object];
    const bool alongside = BoxFrame(piece.box).reach(box.along) > 0.5 &&
                           std::abs(box.across().dot((piece.box.centre - box.centre).head<2>())) > 0.45;
    if (!object.usually_whole() && alongside && piece.box.height > 1.2 && claim.cover > 0.3) continue;
    if (object.moving() && settled && claim.cover < 0.4) continue;
    if (owner == kNobody || look.points > (*predictions_)[owner].points) owner = claim.object;
  }
  return owner;
}

void Regrouper::describe(const Piece* first, const Piece* last, double time, Detection& detection) const {
  const Piece& largest =
      *std::max_element(first, last, [](const Piece& a, const Piece& b) { return a.points < b.points; });
  const double points =
      std::accumulate(first, last, 0.0, [](double sum, const Piece& piece) { return sum + piece.points; });
  OrientedBox box = largest.box;
  if (last - first > 1 || !first->whole) {
    const Pose3 T_world_box = to_pose3({box.centre.x(), box.centre.y(), box.yaw}, box.centre.z());
    Eigen::AlignedBox3d bounds;
    for (const Piece* piece = first; piece != last; ++piece) {
      for (std::size_t i = piece->first; i < piece->last; ++i)
        bounds.extend(T_world_box.linear().transpose() * (samples_[i].position - box.centre));
    }
    box = {T_world_box * Vector3(bounds.center()), box.yaw, bounds.sizes().x(), bounds.sizes().y(),
           bounds.sizes().z()};
    if (box.width > box.length) box = {box.centre, box.yaw + kPi / 2.0, box.width, box.length, box.height};
    box.yaw = std::remainder(box.yaw, kPi);
  }
  detection.look = {box, Matrix2::Zero(), static_cast<std::size_t>(points)};
  detection.whole = largest.whole && largest.points > 0.8 * points;

  // A sweep begins and ends in the same direction. What lies there is seen half early and half late, and the
  // halves of a mover do not fit together: only one is used, the late one unless it is small.
  const Sample* probes = &samples_[largest.first];
  const Sample* probes_end = probes + std::min(largest.last - largest.first, Shape::kProbes);
  const auto [early, late] = std::minmax_element(
      probes, probes_end, [](const Sample& a, const Sample& b) { return a.time < b.time; });
  const float middle = (early->time + late->time) / 2.0F;
  const bool on_seam = late->time - early->time > kSeamStep;
  const bool use_late =
      4 * std::count_if(probes, probes_end, [&](const Sample& s) { return s.time > middle; }) >=
      probes_end - probes;
  const float seen_at = !on_seam ? middle : use_late ? late->time : early->time;

  // Each piece adds to the shape in step with its size.
  Shape& shape = detection.shape;
  shape.size = 0;
  double times = 0.0;
  float lowest = 1e9F;
  const std::size_t rounds =
      last - first > 1 ? Shape::kCapacity : std::min(first->last - first->first, Shape::kCapacity);
  for (std::size_t k = 0; k < rounds && shape.size < Shape::kCapacity; ++k) {
    for (const Piece* piece = first; piece != last && shape.size < Shape::kCapacity; ++piece) {
      const double pace = piece->points / largest.points;
      const auto index = static_cast<std::size_t>(static_cast<double>(k) * pace);
      if (index == static_cast<std::size_t>(static_cast<double>(k + 1) * pace) ||
          piece->first + index >= piece->last)
        continue;
      const Sample& sample = samples_[piece->first + index];
      if (std::abs(sample.time - seen_at) > kSeamStep) continue;
      const Vector3 local = sample.position - box.centre;
      shape.x[shape.size] = static_cast<float>(local.x());
      shape.y[shape.size] = static_cast<float>(local.y());
      shape.z[shape.size++] = static_cast<float>(local.z());
      times += sample.time;
      lowest = std::min(lowest, std::isnan(sample.height) ? 0.0F : sample.height);
    }
  }
  detection.time = time + times / static_cast<double>(shape.size);
  detection.clearance = lowest;
}

void Regrouper::list_jobs(const Clusters& clusters, const TrackerOptions& options) {
  clear_ample(jobs_, clusters.objects.size());
  std::size_t samples = 0;
  for (const Cluster& cluster : clusters) {
    if (cluster.size == 0 || !(cluster.centre.norm() < options.max_range)) continue;
    if (cluster.centre.head<2>().norm() < options.own_radius && cluster.box.height < 0.5) continue;
    jobs_.push_back(
        {&cluster, samples, std::min(cluster.size, std::max(Shape::kCapacity, cluster.size / 16))});
    samples += 2 * jobs_.back().count;
  }
  if (samples > samples_.size()) resize_ample(samples_, samples);
}

/// Leaves the pieces of each object next to each other.
void Regrouper::find_pieces(const SegmentedScan& scan, const TrackerOptions& options, Workers& workers) {
  workers.for_each(desks_.size(), [&](std::size_t d) {
    Desk& desk = desks_[d];
    clear_ample(desk.claims, frames_.size());
    clear_ample(desk.keepers, frames_.size());
    clear_ample(desk.pieces, jobs_.size());
    for (std::size_t j = d; j < jobs_.size(); j += desks_.size()) {
      const Cluster& cluster = *jobs_[j].cluster;
      const bool oversize = cluster.box.length > options.max_length;
      if (oversize && !may_be_cut(world_box(cluster, scan.T_world_sensor))) continue;
      Piece piece = sample(scan, jobs_[j]);
      find_claims(piece, desk.claims);
      if (cut(piece, oversize, desk) || oversize) continue;
      piece.owner = owner(piece, desk.claims);
      desk.pieces.push_back(piece);
    }
  });
  clear_ample(pieces_, jobs_.size());
  for (const Desk& desk : desks_) pieces_.insert(pieces_.end(), desk.pieces.begin(), desk.pieces.end());
  std::sort(pieces_.begin(), pieces_.end(), [](const Piece& a, const Piece& b) {
    return std::tie(a.owner, a.first) < std::tie(b.owner, b.first);
  });
}

void Regrouper::run(const SegmentedScan& scan, const std::vector<Object>& objects,
                    const std::vector<Appearance>& predictions, const TrackerOptions& options,
                    Workers& workers, std::vector<Detection>& detections) {
  objects_ = &objects;
  predictions_ = &predictions;
  clear_ample(frames_, objects.size());
  for (std::size_t i = 0; i < objects.size(); ++i) {
    // A mover may be a little ahead of its prediction, or behind.
    OrientedBox box = predictions[i].box;
    if (objects[i].moving()) box.length += std::min(3.0 * std::sqrt(predictions[i].covariance.trace()), 2.0);
    frames_.emplace_back(box);
  }
  list_jobs(scan.clusters, options);
  find_pieces(scan, options, workers);

  clear_ample(starts_, pieces_.size() + 1);
  for (std::size_t k = 0; k < pieces_.size(); ++k) {
    if (k == 0 || pieces_[k].owner == kNobody || pieces_[k].owner != pieces_[k - 1].owner)
      starts_.push_back(k);
  }
  resize_ample(detections, starts_.size());
  starts_.push_back(pieces_.size());
  for_each_stretch(workers, detections.size(), kDetectionsPerTask, [&](std::size_t first, std::size_t end) {
    for (std::size_t d = first; d < end; ++d)
      describe(pieces_.data() + starts_[d], pieces_.data() + starts_[d + 1], scan.time, detections[d]);
  });
}

}  // namespace waymark::detail
