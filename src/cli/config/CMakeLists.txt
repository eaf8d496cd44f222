# The tool's options. It is a library so that a fuzzer can reach the parser.
find_package(yaml-cpp REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(waymark_config STATIC ${sources} ../command.cpp)
target_include_directories(waymark_config PUBLIC ${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(waymark_config PUBLIC WAYMARK_HAS_OCCUPANCY=$<TARGET_EXISTS:waymark::occupancy>)
target_link_libraries(waymark_config PUBLIC waymark::waymark
                      PRIVATE $<IF:$<TARGET_EXISTS:yaml-cpp::yaml-cpp>,yaml-cpp::yaml-cpp,yaml-cpp>)
waymark_compile_options(waymark_config)
# It runs once, and optimizing it would take longer than compiling all the commands.
target_compile_options(waymark_config PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
