find_package(benchmark REQUIRED)

function(waymark_benchmark target)
  add_executable(${target} ${ARGN})
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(${target} PRIVATE .)
  target_link_libraries(${target} PRIVATE waymark::waymark benchmark::benchmark)
  waymark_compile_options(${target})
endfunction()

# Each stage alone.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *_bench.cpp)
if(NOT TARGET waymark::occupancy)
  list(FILTER sources EXCLUDE REGEX "/occupancy_bench.cpp$")
endif()
waymark_benchmark(waymark_bench ${sources})
target_link_libraries(waymark_bench PRIVATE benchmark::benchmark_main)

# The tables of docs/performance.md. They are built only when asked for, as PCL is slow to compile.
add_subdirectory(pcl EXCLUDE_FROM_ALL)
file(GLOB sources CONFIGURE_DEPENDS targets/*.cpp)
if(NOT TARGET pcl_peer)
  list(FILTER sources EXCLUDE REGEX "/pcl_[a-z]+.cpp$")
endif()
waymark_benchmark(waymark_targets EXCLUDE_FROM_ALL ${sources})
if(TARGET pcl_peer)
  target_link_libraries(waymark_targets PRIVATE pcl_peer)
endif()
