#pragma once

#include <memory>
#include <optional>

#include <waymark/landmarks/extractor.hpp>
#include <waymark/matching/cluster_match.hpp>

// Stages of a localizer that note what passes through them.
namespace waymark::detail::recording {

/// What the localizer's stages saw of one scan. It refers to their results, which last until the next scan.
struct Attempt {
  std::optional<CloudView> scan;
  const Sightings* sightings = nullptr;
  bool predicted = false;  ///< the search starts from a pose
  /// Of a search that was widened, the one that decides: the last accepted, else the predicted, else the
  /// last.
  std::optional<LandmarkMatch> match;
  SearchRegion region;
};

struct RecordingExtractor {
  LandmarkExtractor stage;
  std::shared_ptr<Attempt> attempt;

  const Sightings& extract(CloudView scan) {
    attempt->scan = scan;
    attempt->sightings = &stage.extract(scan);
    return *attempt->sightings;
  }
};

struct RecordingMatcher {
  ClusterMatcher stage;
  std::shared_ptr<Attempt> attempt;

  const LandmarkMatch& match(const Sightings& sightings, const LandmarkMap& map, const SearchRegion& region) {
    const LandmarkMatch& found = stage.match(sightings, map, region);
    if (found.accepted() || !attempt->match || !(attempt->match->accepted() || attempt->predicted)) {
      attempt->match = found;
      attempt->region = region;
    }
    return found;
  }
};

}  // namespace waymark::detail::recording
