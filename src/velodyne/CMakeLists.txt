waymark_component(velodyne USES core)
