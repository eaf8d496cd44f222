waymark_component(segmentation USES core ground)
