waymark_component(io USES core HEADERS FastFloat::fast_float nlohmann_json::nlohmann_json)
