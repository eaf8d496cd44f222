waymark_component(landmark_io USES io landmarks PRIVATE ${GeographicLib_LIBRARY} HEADERS nlohmann_json::nlohmann_json tsl::robin_map)
target_include_directories(waymark_landmark_io SYSTEM PRIVATE ${GeographicLib_INCLUDE_DIR})
