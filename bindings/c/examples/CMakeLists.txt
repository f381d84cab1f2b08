cmake_minimum_required(VERSION 3.16)
project(springs CXX)

find_package(multisplit 1.0 REQUIRED)

add_executable(springs springs.cpp)
target_compile_features(springs PRIVATE cxx_std_17)
target_link_libraries(springs PRIVATE multisplit::multisplit)

add_executable(springs_static springs.cpp)
target_compile_features(springs_static PRIVATE cxx_std_17)
target_link_libraries(springs_static PRIVATE multisplit::static)
