waymark_component(matching USES core landmarks)
