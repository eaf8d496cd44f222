waymark_component(io USES core PRIVATE liblzf::liblzf PACKAGES liblzf
                  HEADERS FastFloat::fast_float nlohmann_json::nlohmann_json)
