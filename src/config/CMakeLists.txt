find_package(yaml-cpp REQUIRED)
set(yaml_target yaml-cpp)
if(TARGET yaml-cpp::yaml-cpp)
  set(yaml_target yaml-cpp::yaml-cpp)
endif()
# It checks each section by making its stage.
set(uses drive ego gnss landmark_io localization mapping navigation registration segmentation tracking)
if(TARGET waymark::occupancy)
  list(APPEND uses occupancy)
endif()
waymark_component(config USES ${uses} PRIVATE ${yaml_target} PACKAGES yaml-cpp)
target_compile_definitions(waymark_config PRIVATE WAYMARK_HAS_OCCUPANCY=$<TARGET_EXISTS:waymark::occupancy>)
# It runs once, and optimizing it would take longer than compiling all of the tool's commands.
target_compile_options(waymark_config PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
