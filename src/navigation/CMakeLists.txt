waymark_component(navigation USES core filter ground registration localization tracking PRIVATE Ceres::ceres PACKAGES Ceres)
