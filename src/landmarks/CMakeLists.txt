waymark_component(landmarks USES core filter HEADERS tsl::robin_map)
