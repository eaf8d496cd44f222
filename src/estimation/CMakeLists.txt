waymark_component(estimation USES core landmarks PRIVATE Ceres::ceres PACKAGES Ceres)
