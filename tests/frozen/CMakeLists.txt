# Programs that were written against past releases. They are never edited; see docs/stability.md.
foreach(consumer consumer_0_1 consumer_0_2)
  add_executable(${consumer} ${consumer}.cpp)
  target_link_libraries(${consumer} PRIVATE waymark::waymark)
  target_compile_options(${consumer} PRIVATE -O0)
endforeach()
target_compile_definitions(consumer_0_1 PRIVATE $<$<TARGET_EXISTS:waymark::occupancy>:WITH_OCCUPANCY>)
add_test(NAME Frozen.Release_0_1 COMMAND consumer_0_1 ${CMAKE_CURRENT_SOURCE_DIR} ${CMAKE_CURRENT_BINARY_DIR})
add_test(NAME Frozen.Release_0_2 COMMAND consumer_0_2 ${CMAKE_CURRENT_BINARY_DIR})

# A wrong type must give one error each, and each must be one of our static_asserts. Clang also gives up a
# class whose assertion failed, and so finds no member at the line that uses it.
find_package(Eigen3 REQUIRED NO_MODULE)
get_target_property(eigen Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
if(CMAKE_CXX_COMPILER_ID MATCHES Clang)
  set(all_errors -ferror-limit=0)
endif()
add_test(NAME Frozen.WrongTypesFailReadably
         COMMAND sh -c "\"$@\" 2>&1 | grep 'error:' | grep -v 'cpp.in:.* no member named .* in .waymark::Basic' | tee /dev/stderr | awk '/static.assert.*waymark/ {n++} END {exit !(n == 20 && NR == 20)}'" sh
                 ${CMAKE_CXX_COMPILER} -std=c++17 -fsyntax-only -DWAYMARK_LINKED ${all_errors}
                 -x c++ -I${PROJECT_SOURCE_DIR}/include -isystem ${eigen}
                 ${CMAKE_CURRENT_SOURCE_DIR}/wrong_types.cpp.in)
