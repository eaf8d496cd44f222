if(TARGET waymark_tool)
  find_package(nlohmann_json 3 REQUIRED)
  waymark_test(cli drive io landmark_io simulation tracking)
  target_link_libraries(test_cli PRIVATE nlohmann_json::nlohmann_json)
  target_compile_definitions(test_cli PRIVATE TOOL="$<TARGET_FILE:waymark_tool>"
                             CONFIG_0_1="${CMAKE_CURRENT_SOURCE_DIR}/config_0_1.yaml"
                             WAYMARK_HAS_OCCUPANCY=$<TARGET_EXISTS:waymark::occupancy>)
  add_dependencies(test_cli waymark_tool)
endif()
