waymark_component(io USES core HEADERS FastFloat::fast_float)
