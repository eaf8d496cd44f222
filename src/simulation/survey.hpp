#pragma once

#include "simulation/random_streams.hpp"
#include "simulation/town.hpp"

namespace waymark::simulation {

/// See Simulator::survey.
Survey survey_town(const Town& town, const Vector2& centre, double radius, double spacing, Random random);

}  // namespace waymark::simulation
