find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)
set(WAYMARK_TEST_OPTIMIZATION -O1 CACHE STRING "The flag that the tests themselves are compiled with")

add_library(test_main OBJECT support/main.cpp)
target_include_directories(test_main PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(test_main PUBLIC GTest::gtest)
if(WAYMARK_WITH_HIGHWAY)
  find_package(hwy 1.0 QUIET)
endif()
if(WAYMARK_WITH_HIGHWAY AND hwy_FOUND)
  target_compile_definitions(test_main PRIVATE WAYMARK_WITH_HIGHWAY)
  target_link_libraries(test_main PUBLIC hwy::hwy)
endif()

# Builds test_<name> from the folder of that name, as one translation unit to keep the build short.
# Further arguments are components that the tests need beside waymark::<name>.
function(waymark_test name)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_executable(test_${name} ${sources})
  set_target_properties(test_${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(test_${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests ${PROJECT_SOURCE_DIR}/src)
  target_compile_options(test_${name} PRIVATE ${WAYMARK_TEST_OPTIMIZATION} -Wall -Wextra)
  list(TRANSFORM ARGN PREPEND waymark::)
  target_link_libraries(test_${name} PRIVATE $<TARGET_NAME_IF_EXISTS:waymark::${name}> ${ARGN}
                        test_main GTest::gmock rapidcheck)
  set_property(GLOBAL APPEND PROPERTY WAYMARK_TESTS test_${name})
  gtest_discover_tests(test_${name} DISCOVERY_MODE PRE_TEST PROPERTIES ENVIRONMENT RC_PARAMS=seed=1 ${test_properties})
  if(EXISTS ${PROJECT_SOURCE_DIR}/src/${name}/dispatch.cpp)
    # The two longest tests are left to the best instruction set.
    add_test(NAME LesserInstructionSets.${name} COMMAND test_${name} --lesser-instruction-sets --gtest_brief=1
             --gtest_filter=-*TenThousandScans:*TwoHundredScans*)
    set_tests_properties(LesserInstructionSets.${name} PROPERTIES ENVIRONMENT RC_PARAMS=seed=1 SKIP_RETURN_CODE 77 COST 500)
  endif()
endfunction()

file(GLOB folders CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(folder IN LISTS folders)
  get_filename_component(folder ${folder} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
