#pragma once

#include <cstdlib>
#include <vector>

#include "fuzz.hpp"
#include "io/point_source.hpp"

/// Reads a cloud to its end, in blocks so small that short inputs span several.
template <class Open>
void read_all_points(std::string_view bytes, const Open& open) {
  waymark::detail::Input input(bytes);
  const auto source = open(input);
  std::vector<waymark::CloudPoint> block(7);
  std::size_t total = 0;
  while (const std::size_t count = source->read(block.data(), block.size())) total += count;
  if (source->count.value_or(total) != total) std::abort();
}
