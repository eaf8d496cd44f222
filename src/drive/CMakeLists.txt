waymark_component(drive USES core filter io velodyne velodyne_io)
