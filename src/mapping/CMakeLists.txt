if(WAYMARK_WITH_CERES)
  waymark_component(mapping USES core filter landmarks matching registration PRIVATE Ceres::ceres
                    HEADERS tsl::robin_map PACKAGES Ceres)
else()
  # Change detection needs no solver.
  waymark_component(mapping USES core HEADERS tsl::robin_map)
  set_property(TARGET waymark_mapping PROPERTY SOURCES changes.cpp empty_space.cpp)
endif()
