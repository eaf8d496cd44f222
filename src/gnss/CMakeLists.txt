waymark_component(gnss USES drive landmark_io)
