include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/waymark)
get_property(components GLOBAL PROPERTY WAYMARK_COMPONENTS)

# One export file for each component, so that a consumer needs only what it asks for.
set(component_table "")
foreach(name IN LISTS components)
  get_target_property(uses waymark_${name} WAYMARK_USES)
  get_target_property(packages waymark_${name} WAYMARK_PACKAGES)
  string(APPEND component_table "set(_waymark_${name}_uses ${uses})\nset(_waymark_${name}_packages ${packages})\n")
  install(TARGETS waymark_${name} EXPORT waymark-${name})
  install(EXPORT waymark-${name} NAMESPACE waymark:: DESTINATION ${config_dir})
endforeach()

configure_package_config_file(cmake/waymarkConfig.cmake.in waymarkConfig.cmake INSTALL_DESTINATION ${config_dir})
write_basic_package_version_file(waymarkConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/waymarkConfig.cmake ${PROJECT_BINARY_DIR}/waymarkConfigVersion.cmake
        DESTINATION ${config_dir})
install(DIRECTORY include/waymark DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
