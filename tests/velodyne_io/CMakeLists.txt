waymark_test(velodyne_io)
