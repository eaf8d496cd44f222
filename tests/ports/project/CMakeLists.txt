# The libraries of the algorithms and the test that holds them against the headers, with no test framework.
cmake_minimum_required(VERSION 3.20)
project(ports LANGUAGES C CXX)

add_subdirectory(../../.. waymark)
enable_testing()
add_subdirectory(../../headers headers)
