// Compiles the definitions in the headers of this component.
#define WAYMARK_BUILDING_landmarks 1

#include <waymark/landmarks/extractor.hpp>
#include <waymark/landmarks/landmark.hpp>
#include <waymark/landmarks/landmark_map.hpp>
#include <waymark/landmarks/leveller.hpp>
#include <waymark/landmarks/map_builder.hpp>
#include <waymark/landmarks/map_update.hpp>
#include <waymark/landmarks/surface_map.hpp>
#include <waymark/landmarks/surface_map_builder.hpp>
#include <waymark/landmarks/survey_extractor.hpp>
