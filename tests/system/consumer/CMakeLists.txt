cmake_minimum_required(VERSION 3.16)
project(consumer LANGUAGES CXX)

find_package(dempc 0.1 REQUIRED)
add_executable(consumer main.cpp released.cpp)
target_link_libraries(consumer PRIVATE dempc::dempc)
