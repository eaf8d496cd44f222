waymark_component(filter USES core)
