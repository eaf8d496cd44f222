waymark_component(registration USES core filter ground segmentation matching)
