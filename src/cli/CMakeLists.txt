find_package(CLI11 2 REQUIRED)
find_package(yaml-cpp REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(waymark_tool ${sources})
file(RELATIVE_PATH to_libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(waymark_tool PROPERTIES OUTPUT_NAME waymark INSTALL_RPATH "$ORIGIN/${to_libraries}")
target_include_directories(waymark_tool PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(waymark_tool PRIVATE WAYMARK_TOOL_VERSION="${PROJECT_VERSION}")
target_link_libraries(waymark_tool PRIVATE waymark::waymark waymark_report CLI11::CLI11
                      $<IF:$<TARGET_EXISTS:yaml-cpp::yaml-cpp>,yaml-cpp::yaml-cpp,yaml-cpp>)
set_source_files_properties(track.cpp config_sections.cpp PROPERTIES
  COMPILE_DEFINITIONS WAYMARK_HAS_OCCUPANCY=$<TARGET_EXISTS:waymark::occupancy>)
waymark_compile_options(waymark_tool)
# Optimizing the argument parser and the configuration would take longer than compiling all the commands.
set_source_files_properties(command_line.cpp config_file.cpp config_sections.cpp
  PROPERTIES COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
install(TARGETS waymark_tool)
