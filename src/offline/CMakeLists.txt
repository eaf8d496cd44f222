waymark_component(offline USES config report)
