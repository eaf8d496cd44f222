find_package(pugixml REQUIRED)
find_package(yaml-cpp REQUIRED)
# yaml-cpp's target got its namespace in 0.8.
if(TARGET yaml-cpp::yaml-cpp)
  set(yaml_target yaml-cpp::yaml-cpp)
else()
  set(yaml_target yaml-cpp)
endif()
waymark_component(velodyne_io USES io velodyne PRIVATE pugixml::pugixml ${yaml_target} PACKAGES pugixml yaml-cpp)
