waymark_component(tracking USES core filter ground segmentation descriptors)
