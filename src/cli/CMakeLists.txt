find_package(CLI11 2 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(waymark_tool ${sources})
file(RELATIVE_PATH to_libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(waymark_tool PROPERTIES OUTPUT_NAME waymark INSTALL_RPATH "$ORIGIN/${to_libraries}")
target_compile_definitions(waymark_tool PRIVATE WAYMARK_TOOL_VERSION="${PROJECT_VERSION}"
                           WAYMARK_HAS_OCCUPANCY=$<TARGET_EXISTS:waymark::occupancy>)
target_link_libraries(waymark_tool PRIVATE waymark::waymark CLI11::CLI11)
target_include_directories(waymark_tool PRIVATE ${PROJECT_SOURCE_DIR}/src)
waymark_compile_options(waymark_tool)
# Optimizing the argument parser would take longer than compiling all the commands.
set_source_files_properties(command_line.cpp PROPERTIES COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
install(TARGETS waymark_tool)
