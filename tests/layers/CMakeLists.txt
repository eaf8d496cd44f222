# One line for each component: its name, and then those that it uses.
get_property(components GLOBAL PROPERTY WAYMARK_COMPONENTS)
list(REMOVE_ITEM components waymark headers)
set(table "")
foreach(name IN LISTS components)
  get_target_property(uses waymark_${name} WAYMARK_USES)
  string(REPLACE ";" " " uses "${uses}")
  string(APPEND table "${name} ${uses}\n")
endforeach()
file(GENERATE OUTPUT components.txt CONTENT "${table}")

waymark_test(layers)
target_compile_definitions(test_layers PRIVATE PROJECT_ROOT="${PROJECT_SOURCE_DIR}"
                           COMPONENT_TABLE="${CMAKE_CURRENT_BINARY_DIR}/components.txt")
