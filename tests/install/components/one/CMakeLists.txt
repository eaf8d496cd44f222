find_package(waymark REQUIRED COMPONENTS ${component})
add_executable(link_${component} ${PROJECT_BINARY_DIR}/main.cpp)
# With the whole archive, every symbol that it needs must come from what it declares.
target_link_libraries(link_${component} PRIVATE
  -Wl,--whole-archive $<TARGET_FILE:waymark::${component}> -Wl,--no-whole-archive waymark::${component})
