find_package(Ceres REQUIRED)
waymark_test(estimation)
target_link_libraries(test_estimation PRIVATE Ceres::ceres)
