if(WAYMARK_WITH_CERES)
  waymark_component(mapping USES core filter ground landmarks matching estimation registration PRIVATE Ceres::ceres PACKAGES Ceres)
else()
  # Change detection needs no solver. SLAM is left out even if Ceres is installed.
  waymark_component(mapping USES core)
  target_compile_definitions(waymark_mapping PRIVATE WAYMARK_HAS_CERES=0)
endif()
