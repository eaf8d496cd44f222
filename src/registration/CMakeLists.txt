waymark_component(registration USES core filter)
