cmake_minimum_required(VERSION 3.25)
project(dempc VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Distributed economic model predictive control for non-convex costs")

option(DEMPC_TESTS "Build the tests" ON)
option(DEMPC_BENCH "Build the benchmark's programs" OFF)
option(DEMPC_SANITIZE "Build with the address and undefined-behaviour sanitizers, and the fuzzers (Clang)" OFF)

include(cmake/settings.cmake)
include(cmake/dependencies.cmake)
include(cmake/layer.cmake)

# Each layer uses only those before it.
foreach(layer model solver proto record agent coordinator deploy analysis api cli)
  add_subdirectory(${layer})
endforeach()

add_subdirectory(packaging)

if(DEMPC_BENCH)
  add_subdirectory(bench)
endif()

if(DEMPC_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
