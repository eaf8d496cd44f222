waymark_component(segmentation USES core filter ground)
