waymark_component(mapping USES core HEADERS tsl::robin_map)
