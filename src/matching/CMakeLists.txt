waymark_component(matching USES core landmarks HEADERS tsl::robin_map)
