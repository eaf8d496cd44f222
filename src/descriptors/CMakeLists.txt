waymark_component(descriptors USES core filter)
