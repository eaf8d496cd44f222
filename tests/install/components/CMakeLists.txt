# Finds and links each of COMPONENTS alone. Imported targets do not leave a folder, so each gets its own.
cmake_minimum_required(VERSION 3.20)
project(components LANGUAGES CXX)

file(CONFIGURE OUTPUT main.cpp CONTENT "int main() {}\n")
foreach(component IN LISTS COMPONENTS)
  add_subdirectory(one ${component})
endforeach()
