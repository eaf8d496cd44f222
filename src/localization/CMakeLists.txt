waymark_component(localization USES core filter landmarks matching estimation PRIVATE Ceres::ceres Threads::Threads
                  PACKAGES Ceres Threads)
