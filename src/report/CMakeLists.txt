# The page, with its style and scripts, is compiled in as one string.
set(assets page.html page.css run.js camera.js view.js plots.js panel.js main.js)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${assets})
foreach(asset IN LISTS assets)
  string(MAKE_C_IDENTIFIER ${asset} name)
  file(READ ${asset} ${name})
endforeach()
string(CONFIGURE "${page_html}" page @ONLY)
configure_file(template.cpp.in template.cpp @ONLY)

waymark_component(report USES io localization mapping navigation registration tracking)
target_sources(waymark_report PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/template.cpp)
