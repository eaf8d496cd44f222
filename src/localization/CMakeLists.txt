waymark_component(localization USES core filter landmarks matching ego estimation PRIVATE Ceres::ceres Threads::Threads
                  PACKAGES Ceres Threads)
