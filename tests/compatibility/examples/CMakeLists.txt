# The examples of the source tree in RELEASE, as an outside project over an installed weft.
cmake_minimum_required(VERSION 3.25)
project(released_examples CXX)

find_package(weft REQUIRED)
include(${RELEASE}/cmake/WeftFlags.cmake)
add_subdirectory(${RELEASE}/examples examples)
