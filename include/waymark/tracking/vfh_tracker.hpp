#pragma once

#include <waymark/ground/plane_ground.hpp>
#include <waymark/segmentation/dbscan.hpp>
#include <waymark/tracking/tracker.hpp>

namespace waymark {

/// The pipeline of Saxena and Isukapati, "Novel Perception Algorithmic Framework For Object Identification &
/// Tracking In Autonomous Navigation", 2020: a RANSAC ground plane, DBSCAN, and association by viewpoint
/// feature histograms with the maximum deviation test. Clusters are split and merged, and motion is measured,
/// as in Tracker.
using VfhTracker = BasicTracker<HistogramAssociator, BasicSegmenter<PlaneGround, Dbscan>>;

}  // namespace waymark
