add_executable(waymark_demo demo.cpp)
target_include_directories(waymark_demo PRIVATE ${PROJECT_SOURCE_DIR}/examples)
target_link_libraries(waymark_demo PRIVATE waymark::report waymark::simulation waymark::velodyne)
waymark_compile_options(waymark_demo)
