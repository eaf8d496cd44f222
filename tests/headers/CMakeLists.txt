# stages.cpp runs every stage. It is compiled once for each way of use, and each program holds two of those.
if(WAYMARK_WITH_CERES)
  find_package(Ceres REQUIRED)
  set(ceres Ceres::ceres)
endif()
function(stages way)
  cmake_parse_arguments(arg "" "" "LINK;FLAGS" ${ARGN})
  add_library(stages_${way} OBJECT stages.cpp)
  target_link_libraries(stages_${way} PUBLIC ${arg_LINK} ${ceres})
  target_compile_definitions(stages_${way} PRIVATE WITH_CERES=$<BOOL:${ceres}>)
  target_compile_options(stages_${way} PRIVATE -Wall -Wextra ${arg_FLAGS})
  set_target_properties(stages_${way} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
endfunction()

include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-march=native WAYMARK_HAS_MARCH_NATIVE)
stages(linked LINK waymark::waymark FLAGS -O0 -DRUN_STAGES=run_linked)
stages(again LINK waymark::waymark FLAGS -O0 -DRUN_STAGES=run_from_headers)
stages(plain LINK waymark::headers FLAGS ${WAYMARK_TEST_OPTIMIZATION} -DRUN_STAGES=run_from_headers)
stages(fast LINK waymark::headers
       FLAGS -O2 -ffast-math $<$<BOOL:${WAYMARK_HAS_MARCH_NATIVE}>:-march=native> -DRUN_STAGES=run_from_headers)
set_target_properties(stages_linked PROPERTIES EXPORT_COMPILE_COMMANDS "${CMAKE_EXPORT_COMPILE_COMMANDS}")

add_library(compare_stages OBJECT compare.cpp)
target_compile_options(compare_stages PRIVATE -O0 -Wall -Wextra)
target_link_libraries(compare_stages PUBLIC waymark::simulation)
foreach(way again plain fast)
  # The copies from the headers come first, so that the linker takes them wherever it can.
  add_executable(mixed_${way} $<TARGET_OBJECTS:stages_${way}> $<TARGET_OBJECTS:stages_linked>)
  target_link_libraries(mixed_${way} PRIVATE compare_stages waymark::waymark ${ceres})
endforeach()
# Every stage in one file takes minutes to compile, so the plain flags are left to ./dev check-ports.
set_target_properties(stages_plain mixed_plain PROPERTIES EXCLUDE_FROM_ALL ON)

add_test(NAME Headers.TheLibraryAloneDropsAndRefusesNan COMMAND mixed_again linked_alone.txt)
add_test(NAME Headers.AgreeWithTheLibraryUnderNativeFastMath COMMAND mixed_fast linked_beside_fast.txt)
add_test(NAME Headers.ConsumersFlagsChangeNoBitOfTheLibrarysResults
         COMMAND ${CMAKE_COMMAND} -E compare_files linked_alone.txt linked_beside_fast.txt)
set_tests_properties(Headers.TheLibraryAloneDropsAndRefusesNan Headers.AgreeWithTheLibraryUnderNativeFastMath
                     PROPERTIES FIXTURES_SETUP mixed)
set_tests_properties(Headers.ConsumersFlagsChangeNoBitOfTheLibrarysResults PROPERTIES FIXTURES_REQUIRED mixed)
