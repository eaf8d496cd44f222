waymark_component(drive USES core io)
