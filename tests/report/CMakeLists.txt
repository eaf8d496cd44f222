if(TARGET waymark_tool)
  find_package(nlohmann_json 3 REQUIRED)
  waymark_test(report landmark_io simulation)
  target_link_libraries(test_report PRIVATE nlohmann_json::nlohmann_json)
  target_compile_definitions(test_report PRIVATE TOOL="$<TARGET_FILE:waymark_tool>"
                             PROBE="${CMAKE_CURRENT_SOURCE_DIR}/probe.js")
  add_dependencies(test_report waymark_tool)
endif()
