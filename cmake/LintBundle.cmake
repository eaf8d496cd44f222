# For ./dev lint. clang-tidy spends ten seconds or more on Eigen and the standard library in every translation
# unit, so the project is joined into a few. Nothing here is ever built.

# Lints the sources of these targets as one. That also finds a name that two of them define, which a linker
# would silently take for the same thing.
function(waymark_bundle name)
  add_library(${name} OBJECT)
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(${name} SYSTEM PRIVATE ${eigen})
  target_compile_definitions(${name} PRIVATE WAYMARK_WITH_TBB)
  foreach(target IN LISTS ARGN)
    get_target_property(folder ${target} SOURCE_DIR)
    get_target_property(sources ${target} SOURCES)
    list(TRANSFORM sources PREPEND ${folder}/ REGEX "^[^/]")
    list(FILTER sources EXCLUDE REGEX "/(dispatch|workers).cpp$")
    target_sources(${name} PRIVATE ${sources})
    target_include_directories(${name} PRIVATE $<TARGET_PROPERTY:${target},INCLUDE_DIRECTORIES>)
    target_compile_definitions(${name} PRIVATE $<TARGET_PROPERTY:${target},COMPILE_DEFINITIONS>)
    set_target_properties(${target} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  endforeach()
endfunction()

find_package(Eigen3 REQUIRED NO_MODULE)
get_target_property(eigen Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
get_property(libraries GLOBAL PROPERTY WAYMARK_COMPONENTS)
list(REMOVE_ITEM libraries waymark headers)
list(TRANSFORM libraries PREPEND waymark_)
get_property(tests GLOBAL PROPERTY WAYMARK_TESTS)
waymark_bundle(all_libraries ${libraries})
# From headers alone, one unit sees every definition, and a missing `inline` shows.
target_compile_definitions(all_libraries PRIVATE WAYMARK_HEADER_ONLY)

# These have a meaning only in the library.
file(GLOB sources CONFIGURE_DEPENDS src/*/dispatch.cpp src/core/workers.cpp)
add_library(dispatch OBJECT ${sources})
set_target_properties(dispatch PROPERTIES UNITY_BUILD OFF)
target_include_directories(dispatch PRIVATE include src)
target_compile_definitions(dispatch PRIVATE WAYMARK_LINKED WAYMARK_WITH_TBB WAYMARK_WITH_HIGHWAY HWY_COMPILE_ONLY_STATIC)

waymark_bundle(all_tests ${tests})
waymark_bundle(all_tool waymark_tool)

# Small programs each get a namespace of their own. Their includes are lifted out in front.
file(GLOB programs CONFIGURE_DEPENDS examples/*.cpp fuzz/*.cpp tests/install/consumer/*.cpp)
set(includes "")
set(bodies "")
set(alone "")
foreach(program IN LISTS programs)
  file(STRINGS ${program} specializations REGEX "^struct waymark::")
  if(specializations)
    list(APPEND alone ${program})
    continue()
  endif()
  file(STRINGS ${program} lines REGEX "^#include")
  list(APPEND includes ${lines})
  string(MD5 tag ${program})
  string(APPEND bodies "#undef LLVMFuzzerTestOneInput\n#define LLVMFuzzerTestOneInput fuzz_${tag}\n"
                       "namespace program_${tag} {\n#include \"${program}\"\n}\n")
endforeach()
list(JOIN includes "\n" includes)
file(WRITE ${PROJECT_BINARY_DIR}/programs.cpp "${includes}\n${bodies}")
add_library(programs OBJECT ${PROJECT_BINARY_DIR}/programs.cpp ${alone})
set_target_properties(programs PROPERTIES UNITY_BUILD OFF)
target_include_directories(programs PRIVATE src examples fuzz)
target_link_libraries(programs PRIVATE waymark::waymark)
