find_package(GTest REQUIRED)
include(GoogleTest)

add_custom_target(unit_tests)

# Only this object knows where the sources are, so the compiler cache serves all others to any clone.
add_library(start_in_root OBJECT ${PROJECT_SOURCE_DIR}/cmake/start_in_root.cpp)
target_compile_definitions(start_in_root PRIVATE DEMPC_ROOT="${PROJECT_SOURCE_DIR}")

# One test program for each folder that mirrors a layer. CTest runs their cases side by side, the slowest
# layers first.
foreach(layer deploy solver record model agent proto coordinator analysis)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${layer}/*.cpp)
  if(sources)
    add_executable(${layer}_test ${sources})
    dempc_batch(${layer}_test 12)
    target_include_directories(${layer}_test PRIVATE ${PROJECT_SOURCE_DIR})
    target_link_libraries(${layer}_test PRIVATE dempc_${layer} start_in_root GTest::gtest_main)
    target_compile_definitions(${layer}_test PRIVATE DEMPC_EXAMPLES="examples")
    # Tests spend their time in the layers, so optimising them only slows the build. The simulated network
    # is the exception.
    if(NOT layer STREQUAL deploy)
      target_compile_options(${layer}_test PRIVATE -O0)
    endif()
    gtest_discover_tests(${layer}_test TEST_PREFIX ${layer}. NO_PRETTY_VALUES DISCOVERY_MODE PRE_TEST
                         DISCOVERY_TIMEOUT 300 PROPERTIES LABELS unit TIMEOUT 1200)
    add_dependencies(unit_tests ${layer}_test)
  endif()
endforeach()

if(DEMPC_SANITIZE AND DEMPC_FUZZ)
  # Only the layers that read outside input guide the fuzzers.
  foreach(layer model proto record agent coordinator analysis)
    target_compile_options(dempc_${layer} PRIVATE -fsanitize=fuzzer-no-link)
  endforeach()
  add_custom_target(fuzzers)
  file(GLOB sources CONFIGURE_DEPENDS fuzz/*_fuzz.cpp)
  foreach(source ${sources})
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE dempc_deploy dempc_analysis)
    target_compile_options(${name} PRIVATE -fsanitize=fuzzer)
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
    add_dependencies(fuzzers ${name})
  endforeach()
endif()
