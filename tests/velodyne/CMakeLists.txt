waymark_test(velodyne)
