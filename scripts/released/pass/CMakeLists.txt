cmake_minimum_required(VERSION 3.20)
project(Callees CXX)

find_package(PTA REQUIRED)

add_library(callees MODULE callees.cpp)
target_link_libraries(callees PRIVATE PTA::api)
