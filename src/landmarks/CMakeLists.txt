waymark_component(landmarks USES core filter ground)
