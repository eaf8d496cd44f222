waymark_test(velodyne velodyne_io)
