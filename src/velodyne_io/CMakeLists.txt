find_package(pugixml REQUIRED)
find_package(yaml-cpp REQUIRED)
# yaml-cpp's target got its namespace in 0.8.
if(TARGET yaml-cpp::yaml-cpp)
  set(yaml_target yaml-cpp::yaml-cpp)
else()
  set(yaml_target yaml-cpp)
endif()
# libpcap ships no CMake package, so consumers of a static build are given the library's path.
find_path(pcap_INCLUDE_DIR pcap/pcap.h REQUIRED)
find_library(pcap_LIBRARY pcap REQUIRED)
waymark_component(velodyne_io USES io velodyne PRIVATE pugixml::pugixml ${yaml_target} ${pcap_LIBRARY}
                  PACKAGES pugixml yaml-cpp)
target_include_directories(waymark_velodyne_io SYSTEM PRIVATE ${pcap_INCLUDE_DIR})
