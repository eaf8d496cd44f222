waymark_test(landmark_io)
target_compile_definitions(test_landmark_io PRIVATE STORED_MAPS="${CMAKE_CURRENT_SOURCE_DIR}")
