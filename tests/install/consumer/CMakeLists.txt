# A user's project. It gets waymark from the git URL in FETCH, or else from an installation.
cmake_minimum_required(VERSION 3.20)
project(consumer LANGUAGES CXX)

set(COMPONENTS localization simulation CACHE STRING "What to ask of an installation")
if(FETCH)
  include(FetchContent)
  FetchContent_Declare(waymark GIT_REPOSITORY ${FETCH} GIT_TAG origin/main)
  FetchContent_MakeAvailable(waymark)
else()
  find_package(waymark 0.1 REQUIRED COMPONENTS ${COMPONENTS})
endif()

add_executable(cluster cluster.cpp)
if(TARGET waymark::segmentation)
  target_link_libraries(cluster PRIVATE waymark::segmentation)
elseif(TARGET waymark::headers)
  target_link_libraries(cluster PRIVATE waymark::headers)
endif()

if(TARGET waymark::localization)
  add_executable(localize localize.cpp)
  target_link_libraries(localize PRIVATE waymark::localization waymark::simulation)
endif()
