waymark_component(ground USES core filter)
