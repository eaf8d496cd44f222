waymark_component(core PACKAGES Eigen3 Threads)
target_link_libraries(waymark_core PUBLIC Eigen3::Eigen Threads::Threads)
