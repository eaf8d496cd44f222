waymark_component(occupancy USES io tracking PRIVATE octomap PACKAGES octomap HEADERS tsl::robin_map)
