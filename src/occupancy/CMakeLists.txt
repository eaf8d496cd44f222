waymark_component(occupancy USES filter io ground tracking PRIVATE octomap PACKAGES octomap)
