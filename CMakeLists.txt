cmake_minimum_required(VERSION 3.25)
# Python's build tools set CXX whether or not it is there.
string(REGEX MATCH "[^ ]+" named_compiler "$ENV{CXX} c++")
find_program(ANY_COMPILER NAMES ${named_compiler} c++ g++ clang++)
if(NOT ANY_COMPILER AND NOT CMAKE_CXX_COMPILER)
  message(FATAL_ERROR "dempc cannot be built without a C++ compiler:\n  sudo apt install g++\n")
endif()
project(dempc VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Distributed economic model predictive control for non-convex costs")

option(DEMPC_TESTS "Build the tests" ON)
option(DEMPC_BENCH "Build the benchmark's programs" OFF)
option(DEMPC_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(DEMPC_FUZZ "With DEMPC_SANITIZE, build the fuzzers too (Clang)" OFF)

include(cmake/settings.cmake)
include(cmake/dependencies.cmake)
include(cmake/layer.cmake)

# Each layer uses only those before it.
foreach(layer model solver proto record agent coordinator deploy analysis api cli)
  add_subdirectory(${layer})
endforeach()

if(SKBUILD)
  install(TARGETS dempc DESTINATION ${SKBUILD_SCRIPTS_DIR} COMPONENT wheel)
  install(DIRECTORY examples DESTINATION ${SKBUILD_DATA_DIR}/share/dempc COMPONENT wheel
          REGEX "/(__pycache__|build|keys|runs)$" EXCLUDE)
else()
  add_subdirectory(packaging)
endif()

if(DEMPC_BENCH)
  add_subdirectory(bench)
endif()

if(DEMPC_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
