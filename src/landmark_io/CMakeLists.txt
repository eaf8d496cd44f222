waymark_component(landmark_io USES io landmarks PRIVATE ${GeographicLib_LIBRARY} HEADERS nlohmann_json::nlohmann_json)
target_include_directories(waymark_landmark_io SYSTEM PRIVATE ${GeographicLib_INCLUDE_DIR})
