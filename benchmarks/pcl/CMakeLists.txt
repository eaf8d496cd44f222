# PCL's own package file also looks for VTK, MPI and Qt. None of that is needed here.
find_path(PCL_PEER_INCLUDE pcl/pcl_config.h PATH_SUFFIXES pcl-1.13 pcl-1.14 pcl-1.15 pcl-1.12)
if(NOT PCL_PEER_INCLUDE)
  return()
endif()

add_library(pcl_peer STATIC peer.cpp)
# clang-tidy would spend minutes in PCL's headers.
set_target_properties(pcl_peer PROPERTIES EXPORT_COMPILE_COMMANDS OFF UNITY_BUILD OFF)
find_package(Eigen3 REQUIRED NO_MODULE)
target_include_directories(pcl_peer SYSTEM PRIVATE ${PCL_PEER_INCLUDE})
# Compiled here with our flags, PCL's templates run much faster than those in Debian's shared libraries.
target_compile_definitions(pcl_peer PRIVATE PCL_NO_PRECOMPILE INTERFACE WAYMARK_HAS_PCL)
target_link_libraries(pcl_peer PRIVATE Eigen3::Eigen)
find_library(PCL_PEER_lz4 lz4 REQUIRED)  # for FLANN
target_link_libraries(pcl_peer PRIVATE ${PCL_PEER_lz4})
foreach(part common features filters kdtree registration sample_consensus search segmentation)
  find_library(PCL_PEER_${part} pcl_${part} REQUIRED)
  target_link_libraries(pcl_peer PRIVATE ${PCL_PEER_${part}})
endforeach()
# Our maths flags without our warnings, which PCL's templates set off.
target_compile_options(pcl_peer PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-fno-math-errno -fno-trapping-math>)
