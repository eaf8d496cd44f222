# The HTML report of the tool and the demo. It is internal, and not installed.
set(assets page.html page.css run.js camera.js view.js plots.js panel.js main.js)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${assets})
foreach(asset IN LISTS assets)
  string(MAKE_C_IDENTIFIER ${asset} name)
  file(READ ${asset} ${name})
endforeach()
string(CONFIGURE "${page_html}" page @ONLY)
configure_file(template.cpp.in template.cpp @ONLY)

add_library(waymark_report STATIC envelope.cpp page.cpp page_file.cpp record_drive.cpp
            record_localization.cpp record_registration.cpp ${CMAKE_CURRENT_BINARY_DIR}/template.cpp)
target_include_directories(waymark_report PUBLIC ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(waymark_report PUBLIC waymark::waymark)
waymark_compile_options(waymark_report)
