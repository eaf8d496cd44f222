waymark_component(ego USES core)
