waymark_component(landmarks USES core filter ground HEADERS tsl::robin_map)
