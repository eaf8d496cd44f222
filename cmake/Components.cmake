# Warnings and maths flags for our own code. None of them reaches a consumer.
function(waymark_compile_options target)
  if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
    # The two maths flags let loops with sqrt and comparisons vectorize; they change no result.
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wconversion -fno-math-errno -fno-trapping-math
                           $<$<BOOL:${WAYMARK_WERROR}>:-Werror>)
    # Position-independent code would otherwise not inline its own exported functions.
    target_compile_options(${target} PRIVATE $<$<PLATFORM_ID:Linux>:-fno-semantic-interposition>)
    # In a unity build, GCC takes every source file for a header, and so objects to its unnamed namespace.
    target_compile_options(${target} PRIVATE
      $<$<AND:$<CXX_COMPILER_ID:GNU>,$<BOOL:$<TARGET_PROPERTY:UNITY_BUILD>>>:-Wno-subobject-linkage>)
    # Clang's -Wconversion also covers signedness; GCC's does not.
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wno-sign-conversion>)
  endif()
endfunction()

# Keeps a consumer's copies of template functions from replacing the library's own.
function(waymark_isolate_symbols target)
  if(NOT CMAKE_EXECUTABLE_FORMAT STREQUAL ELF)
    return()
  elseif(BUILD_SHARED_LIBS)
    target_link_options(${target} PRIVATE LINKER:-Bsymbolic-functions)
  elseif(CMAKE_NM AND CMAKE_OBJCOPY)
    add_custom_command(TARGET ${target} POST_BUILD VERBATIM
      COMMAND ${CMAKE_COMMAND} -DARCHIVE=$<TARGET_FILE:${target}> -DNM=${CMAKE_NM} -DOBJCOPY=${CMAKE_OBJCOPY}
              -P ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/IsolateSymbols.cmake)
  endif()
endfunction()

# Defines waymark::<name> from the sources in the current folder.
#   USES      other components
#   PRIVATE   third-party libraries that are linked
#   HEADERS   third-party header-only libraries, needed only to build
#   PACKAGES  what find_package(waymark COMPONENTS <name>) has to find for a consumer
function(waymark_component name)
  cmake_parse_arguments(arg "" "" "USES;PRIVATE;HEADERS;PACKAGES" ${ARGN})
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  # <name>.cpp has to be the first to include the headers that it compiles, and dispatch.cpp includes itself.
  set_source_files_properties(${name}.cpp dispatch.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/dispatch.cpp AND WAYMARK_WITH_HIGHWAY AND hwy_FOUND)
    set_source_files_properties(dispatch.cpp PROPERTIES COMPILE_DEFINITIONS WAYMARK_WITH_HIGHWAY)
    list(APPEND arg_PRIVATE hwy::hwy)
    list(APPEND arg_PACKAGES hwy)
  endif()
  set(target waymark_${name})
  add_library(${target} ${sources})
  add_library(waymark::${name} ALIAS ${target})
  set_target_properties(${target} PROPERTIES
    EXPORT_NAME ${name} POSITION_INDEPENDENT_CODE ON INSTALL_RPATH "$ORIGIN"
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
    WAYMARK_USES "${arg_USES}" WAYMARK_PACKAGES "${arg_PACKAGES}")
  target_compile_features(${target} PUBLIC cxx_std_17)
  target_compile_definitions(${target} PUBLIC WAYMARK_LINKED PRIVATE WAYMARK_BUILDING)
  target_include_directories(${target}
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE ${PROJECT_SOURCE_DIR}/src)
  list(TRANSFORM arg_USES PREPEND waymark::)
  list(TRANSFORM arg_HEADERS REPLACE ".+" "$<BUILD_INTERFACE:\\0>")
  target_link_libraries(${target} PUBLIC ${arg_USES} PRIVATE ${arg_PRIVATE} ${arg_HEADERS})
  waymark_compile_options(${target})
  waymark_isolate_symbols(${target})
  set_property(GLOBAL APPEND PROPERTY WAYMARK_COMPONENTS ${name})
endfunction()
